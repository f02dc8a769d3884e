//! The report as plain text.

use std::fmt::{self, Display, Formatter};

use wp_mesh::Shape;
use wp_mesh::vector::describe;

use super::{Cost, MeshReport, OpenReport, Report};
use crate::limits::memory_size;
use crate::simulation::method::fourth_order_name;
use crate::text::{duration, rounded, rounded_to};

/// Longer lists are cut short; the JSON form has them whole.
const LONGEST_LIST: usize = 40;

fn row(out: &mut Formatter<'_>, label: &str, text: impl Display) -> fmt::Result {
    writeln!(out, "{label:<16}{text}")
}

fn rows(
    out: &mut Formatter<'_>,
    label: &str,
    texts: impl ExactSizeIterator<Item = impl Display>,
) -> fmt::Result {
    let count = texts.len();
    for (index, text) in texts.take(LONGEST_LIST).enumerate() {
        row(out, if index == 0 { label } else { "" }, text)?;
    }
    match count {
        0 => row(out, label, "none"),
        1..=LONGEST_LIST => Ok(()),
        _ => row(out, "", format_args!("and {} more", count - LONGEST_LIST)),
    }
}

fn range(ends: [f64; 2]) -> String {
    let [low, high] = ends.map(rounded);
    if low == high { low } else { format!("{low} to {high}") }
}

impl Display for MeshReport {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        let is_spectral = self.element == "spectral";
        let shape = if is_spectral { Shape::Tensor } else { Shape::Simplex };
        let elements = ["points", "lines", shape.cells(2), shape.cells(3)];
        row(
            out,
            "mesh",
            format_args!("{} {}, {} vertices", self.cells, elements[self.dimension], self.vertices),
        )?;
        if self.curved_cells > 0 {
            row(out, "curved cells", self.curved_cells)?;
        }
        row(out, "bounding box", self.bounding_box.map(describe).join(" to "))?;
        let groups = self.groups.iter().map(|group| {
            let name = group.name.as_ref().map(|name| format!(" {name:?}")).unwrap_or_default();
            format!("{}{name}: {} {}", group.number, group.elements, elements[group.dimension])
        });
        rows(out, "groups", groups)?;
        let shares = self.boundary.iter().map(|part| {
            format!("{} % {}, by {}", rounded(100.0 * part.share), part.kind, part.key)
        });
        rows(out, "boundary", shares)?;
        row(out, "wave speed", range(self.speed))?;
        row(
            out,
            "crossing time",
            format_args!("{}, along the diagonal", range(self.crossing_time)),
        )?;
        row(
            out,
            "element",
            format_args!(
                "{}degree {}, {} mass",
                if is_spectral { "spectral, " } else { "" },
                self.degree,
                if self.lumped { "lumped" } else { "consistent" }
            ),
        )
    }
}

impl Display for OpenReport {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        let layers = self.layers.iter().map(|layer| {
            let (side, width, cells) = (&layer.side, rounded(layer.width), layer.cells);
            let inside =
                layer.cells_in_three_wavelengths.map(|it| format!("; three wavelengths have {it}"));
            format!("{side}: {width} wide, {cells} cells across{}", inside.unwrap_or_default())
        });
        rows(out, "open layers", layers)?;
        let cost = rounded_to(self.cost, 2);
        row(out, "layers' cost", format_args!("{cost} times the cells, memory and time"))?;
        let text = match self.echo.zip(self.worst_echo) {
            Some(shares) => {
                let [all, worst] = [shares.0, shares.1].map(|share| rounded_to(100.0 * share, 2));
                format!("about {all} % of the direct waves, and {worst} % at the worst receiver")
            }
            None => "unknown, as no source has a frequency".to_owned(),
        };
        row(out, "expected echo", text)
    }
}

impl Report {
    fn write_stepping(&self, out: &mut Formatter<'_>) -> fmt::Result {
        let scheme = if self.order == 4 {
            fourth_order_name(self.implicit).to_owned()
        } else if self.q == 0.0 {
            "leap-frog".to_owned()
        } else {
            format!("cosine method with q = {}", rounded(self.q))
        };
        let steps = match self.steps.zip(self.step) {
            Some((steps, step)) => format!("{steps} steps of {}", rounded(step)),
            None => "steps chosen to meet the tolerance".to_owned(),
        };
        row(out, "time", format_args!("0 to {}; {scheme}, {steps}", rounded(self.end)))?;
        let Some(limit) = &self.step_limit else { return row(out, "stable step", "any") };
        let typical =
            limit.typical_step.map(|step| format!("; a typical one allows {}", rounded(step)));
        row(
            out,
            "stable step",
            format_args!(
                "{}, set by {}{}",
                rounded(limit.step),
                limit.set_by,
                typical.unwrap_or_default()
            ),
        )
    }

    fn write_cost(&self, out: &mut Formatter<'_>) -> fmt::Result {
        let Cost { memory_bytes, available_bytes, setup_seconds, .. } = self.expected;
        let available = available_bytes.map(|bytes| format!(", of {}", memory_size(bytes as f64)));
        let available = available.map(|text| text + " available").unwrap_or_default();
        row(
            out,
            "expected memory",
            format_args!("about {}{available}", memory_size(memory_bytes as f64)),
        )?;
        let whole = match (self.expected.seconds, self.steps) {
            (Some(seconds), Some(_)) => format!(", {} in all", duration(seconds)),
            (Some(seconds), None) => format!(", at least {} in all", duration(seconds)),
            (None, _) => String::new(),
        };
        row(
            out,
            "expected time",
            format_args!(
                "about {} to set up, {} a step{whole}",
                duration(setup_seconds),
                duration(self.expected.seconds_per_step)
            ),
        )
    }
}

impl Display for Report {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        let mut unknowns = self.dofs.to_string();
        if let Some(mesh) = &self.mesh {
            mesh.fmt(out)?;
            self.open.iter().try_for_each(|open| open.fmt(out))?;
            unknowns += &format!(" free, {} fixed", mesh.fixed_nodes);
        } else if self.condensed > 0 {
            unknowns += &format!(" with mass, {} without", self.condensed);
        }
        row(out, "unknowns", unknowns)?;
        if self.singular_stiffness {
            row(out, "energy", "a semi-norm: K is singular, so it does not see a rigid shift")?;
        }
        let signals = self.signals.iter().map(|signal| {
            let (peak, time, active) =
                (rounded(signal.peak), rounded(signal.peak_time), range(signal.active));
            format!("{}: peak {peak} at t = {time}, active for t = {active}", signal.key)
        });
        rows(out, "signals", signals)?;
        if let Some(resolution) = &self.resolution {
            let (points, frequency) =
                (rounded(resolution.points_per_wavelength), rounded(resolution.frequency));
            let wanted = resolution.wanted;
            row(
                out,
                "resolution",
                format_args!(
                    "{points} points per wavelength at frequency {frequency}; {wanted} are wanted"
                ),
            )?;
        }
        row(out, "receivers", self.receivers)?;
        self.write_stepping(out)?;
        self.twin.iter().try_for_each(|twin| row(out, "twin", twin))?;
        self.write_cost(out)?;
        if self.notes.is_empty() { Ok(()) } else { rows(out, "notes", self.notes.iter()) }
    }
}
