//! `kind = "open"`: a layer of damped cells outside each such side, which ends on an absorbing one.

mod echo;
mod outside;
mod planes;
mod profile;
mod report;
mod shared;

use wp_mesh::vector::{difference, dot, length};
use wp_mesh::{Layer, Mesh, Shape};

use super::Level;
use super::band::Band;
use super::context::Context;
use super::levels::Levels;
use super::speeds;
use crate::Result;
use crate::key::Key;
use crate::schema::{Boundary, BoundaryKind, Schema, given};
use crate::text::rounded;
use planes::Plane;
pub(super) use profile::coarsest_share;
use profile::{Demand, MOST_ROWS};
pub use report::{LayerReport, OpenReport};

/// Refuses the keys that do not go with open sides, or that need them.
pub(super) fn check(schema: &Schema, context: &Context<'_>) -> Result<()> {
    for spec in &schema.boundary {
        let Boundary { impedance, components, value, pressure, signal, width, .. } = &**spec;
        if spec.kind == BoundaryKind::Open {
            let keys =
                [given(impedance), given(components), given(value), given(pressure), given(signal)];
            context
                .forbid(&keys, "does not go with kind = \"open\", which takes only a `width`")?;
        } else {
            context.forbid(&[given(width)], "needs kind = \"open\"")?;
        }
    }
    if schema.open_side().is_none() {
        return Ok(());
    }
    let at_modes = schema.damping.rayleigh.as_ref().filter(|it| it.modes.is_some());
    context.forbid(
        &[given(&schema.damping.modal), at_modes.map(Key::from)],
        "goes by modes, and a mesh with open sides has none of its own; give Rayleigh's `frequencies`",
    )?;
    context.forbid(&[given(&schema.exact)], "cannot hold in the layers behind open sides")
}

pub(crate) struct Layers {
    sides: Vec<Side>,
    /// Whether all sides are parallel or at right angles.
    is_square: bool,
}

struct Side {
    plane: Plane,
    key: Key,
    ends: [[f64; 3]; 2],
    speeds: [f64; 2],
    cell_size: f64,
    /// Where each row ends, before the later refinements.
    depths: Vec<f64>,
    /// Into how many those cut a row.
    cuts: f64,
    budget: Option<usize>,
}

impl Side {
    fn plan(
        plane: Plane,
        (mesh, schema): (&Mesh, &Schema),
        band: Option<Band>,
        levels: &Levels,
        context: &mut Context<'_>,
    ) -> Result<Self> {
        let tables = || plane.tables.iter().map(|&table| &schema.boundary[table]);
        let (key, mut widths) =
            (schema.boundary[plane.tables[0]].key, tables().flat_map(|it| &it.width));
        let given = widths.next();
        if let Some(other) = widths.find(|other| Some(other.0) != given.map(|it| it.0)) {
            return Err(context.error(other, format!("{} already has another width", plane.name())));
        }
        let inside = plane.faces.iter().flat_map(|&face| {
            planes::points_of(mesh, face, 1e-6).map(move |point| (point, face.cell()))
        });
        let (points, cells): (Vec<_>, Vec<_>) = inside.unzip();
        let speeds = speeds::range(schema, &points, Some((mesh, &cells)), context)?;
        let (ends, cell_size) = (plane.ends(mesh), plane.cell_size(mesh));
        let length = length(difference(ends[1], ends[0]));
        let demand = Demand {
            speeds,
            band,
            cell_size,
            degree: levels.degree,
            length,
            is_width_given: given.is_some(),
        };

        let (width, rows) = match given {
            Some(width) => (width.0, demand.rows(width.0)),
            None => demand.choice().ok_or_else(|| {
                let cause = "give a `width`, of about five wavelengths: no source has a signal \
                             whose frequency would set one";
                context.error(key, cause)
            })?,
        };
        let at = given.map_or(key, |width| width.key);
        if rows > MOST_ROWS {
            let cause = format!(
                "the layer at {} would be {} wide and take {rows} rows of cells, above the limit of \
                 {MOST_ROWS}; check the units",
                plane.name(),
                rounded(width)
            );
            return Err(context.error(at, cause));
        }
        if width < 0.5 * cell_size {
            let [width, size] = [width, cell_size].map(rounded);
            let cause = format!(
                "the layer at {} would be {width} wide, where a cell is {size}; check the units",
                plane.name()
            );
            return Err(context.error(at, cause));
        }
        // A better level has a wider layer, and so less echo. A given width is kept, except by a twin.
        let first = Level { degree: levels.degree, refine: levels.first };
        let from = if given.is_some() { levels.run.unwrap_or(levels.own) } else { first };
        let widening = profile::widening(from, levels.own);
        let depths = demand.depths(width, rows).into_iter().map(|it| widening * it).collect();
        let (cuts, budget) = ((levels.later as f64).exp2(), demand.budget());
        Ok(Self { plane, key, ends, speeds, cell_size, depths, cuts, budget })
    }

    fn width(&self) -> f64 {
        self.depths[self.depths.len() - 1]
    }
}

impl Layers {
    pub(super) fn plan(
        mesh: &Mesh,
        schema: &Schema,
        levels: &Levels,
        context: &mut Context<'_>,
    ) -> Result<Self> {
        let band = Band::of(schema, context)?;
        let sides = (planes::find(mesh, schema, context)?.into_iter())
            .map(|plane| Side::plan(plane, (mesh, schema), band, levels, context))
            .collect::<Result<Vec<_>>>()?;
        Ok(Self::of(sides))
    }

    fn of(sides: Vec<Side>) -> Self {
        let is_square = sides.iter().all(|a| {
            let mut cosines = sides.iter().map(|b| dot(a.plane.normal, b.plane.normal).abs());
            cosines.all(|cosine| !(1e-12..1.0 - 1e-12).contains(&cosine))
        });
        Self { sides, is_square }
    }

    /// About how many cells the `mesh` has with them.
    pub(super) fn cell_count(&self, mesh: &Mesh) -> f64 {
        let pieces = if mesh.shape() == Shape::Simplex { mesh.dimension() } else { 1 };
        let share = |side: &Side| {
            (pieces * side.plane.faces.len() * side.depths.len()) as f64 / mesh.cell_count() as f64
        };
        // Only sides that meet at a steep angle have much of a corner between them.
        let along = |axis: usize| {
            1.0 + self.sides.iter().map(|it| share(it) * it.plane.normal[axis].powi(2)).sum::<f64>()
        };
        mesh.cell_count() as f64 * (0..3).map(along).product::<f64>()
    }

    pub(super) fn extend(&self, mesh: &Mesh) -> wp_mesh::Result<Mesh> {
        let layer = |Side { plane, depths, .. }: &Side| {
            Layer::new(plane.faces.clone(), plane.normal, depths.clone())
        };
        mesh.with_layers(&Vec::from_iter(self.sides.iter().map(layer)))
    }

    /// Adds their rows to the `lines` of a box, which so stays one lattice.
    pub(super) fn extend_box(
        &self,
        mesh: &Mesh,
        lines: &mut [Vec<f64>],
        rows: &mut [[usize; 2]],
        context: &Context<'_>,
    ) -> Result<()> {
        for Side { plane, key, depths, .. } in &self.sides {
            let name = plane.name();
            let is_whole = |group: &wp_mesh::Group| {
                group.name() == Some(&name) && group.member_count() == plane.faces.len()
            };
            let Some(number) = mesh.groups().iter().position(is_whole) else {
                let cause = format!(
                    "of a box, only whole sides across an axis can be open, and not {name}, or a part of it"
                );
                return Err(context.error(*key, cause));
            };
            let (line, end) = (&mut lines[number / 2], number % 2);
            rows[number / 2][end] = depths.len();
            let (wall, sign) = if end == 0 { (line[0], -1.0) } else { (line[line.len() - 1], 1.0) };
            line.extend(depths.iter().map(|depth| wall + sign * depth));
            line.sort_by(f64::total_cmp);
        }
        Ok(())
    }
}
