//! Our matrix-free steps, drawn under the machine's limits.

use wp_cli::plot::{Axis, Colour, Figure, Panel, Series};

use super::job::Variant;
use super::session::Session;
use crate::Result;

/// The flops per byte that the plot spans.
const INTENSITIES: [f64; 2] = [0.5, 5.0];

pub fn figure(session: &mut Session<'_>) -> Result<Figure> {
    let mut panels = Vec::new();
    for (threads, title) in [(1, "One thread"), (2, "Two threads")] {
        let limits = session.limits(threads)?;
        let [low, high] = INTENSITIES;
        let ridge = (limits.peak / limits.bandwidth).clamp(low, high);
        let roof = |share: f64| {
            [low, ridge, high].map(|x| [x, share * limits.peak.min(x * limits.bandwidth)]).to_vec()
        };
        let title = format!("{title}: {:.0} GB/s, {:.0} Gflop/s", limits.bandwidth, limits.peak);
        let x = Axis::log("flops per necessary byte").range(low, high);
        let mut panel = Panel::new(title, x, Axis::log("Gflop/s"))
            .with(Series::new("the limit", roof(1.0), Colour::BLACK))
            .with(Series::new("60 % of it", roof(0.6), Colour::GREY).dashed());
        for (job, measurement, work) in session.sweeps().filter(|sweep| sweep.0.threads == threads)
        {
            let colours = match job.variant {
                Variant::Plain => [Colour::BLUE, Colour::RED, Colour::GREY, Colour::GREEN],
                _ => [Colour::CYAN, Colour::YELLOW, Colour::GREY, Colour::PURPLE],
            };
            let label = format!("{:?} {}", job.problem, measurement.variant);
            let point = [work.flops / work.bytes, work.flops / measurement.ns_best];
            let series = Series::new(label, vec![point], colours[job.problem as usize]);
            panel = panel.with(series.with_markers());
        }
        panels.push(panel);
    }
    Ok(Figure::new("A matrix-free step and the machine's limits", 2, panels)
        .with_panel_size(420.0, 320.0))
}
