//! A simulation as the headers of a SEG-Y file see it.

use wp_problem::{Sensor, Simulation};

use super::report::{label, title};
use crate::output::segy::{Channel, Shot};

/// Of the kinds of trace, for the textual header.
const MOST_LABELS: usize = 12;

pub(super) fn shot(simulation: &Simulation) -> Shot {
    let mesh = simulation.model().map(|model| model.space().mesh());
    let normal = mesh.and_then(|mesh| mesh.plane_normal());
    // A mesh in the plane of x and y is a vertical section.
    let is_section = normal.is_some_and(|[x, y, _]| x.hypot(y) < 1e-9);
    let upright = |[x, y, z]: [f64; 3]| if is_section { [x, 0.0, y] } else { [x, y, z] };
    let [low, high] = mesh.map_or([[0.0; 3]; 2], |mesh| mesh.inner_bounding_box()).map(upright);
    // Curved cells may reach a little further.
    let [x, y, z] = [0, 1, 2].map(|axis| 1.01 * low[axis].abs().max(high[axis].abs()));
    let channel = |sensor: &Sensor| Channel {
        place: sensor.point().map(upright),
        component: sensor.direction().and_then(|it| upright(it).iter().position(|&it| it == 1.0)),
    };
    let mut remarks = vec![
        format!("Synthetic traces, written by wp {}", env!("CARGO_PKG_VERSION")),
        title(simulation),
        "One trace for each column of receivers.csv, in that order, from t = 0".to_owned(),
        "Lengths are the problem's own. Its times are taken for seconds".to_owned(),
        format!("Elevation (bytes 41-48) is the mesh's {}", if is_section { "y" } else { "z" }),
    ];
    let fixed = remarks.len();
    for sensor in simulation.sensors() {
        let remark = format!("Traces of {}", label(simulation, sensor));
        if remarks.len() < fixed + MOST_LABELS && !remarks.contains(&remark) {
            remarks.push(remark);
        }
    }
    Shot {
        remarks,
        number: simulation.shot_number(),
        microseconds: simulation.output().interval.map_or(0, |it| (1e6 * it).round() as u16),
        source: simulation.source_points().first().copied().map(upright),
        reach: [x.max(y), z],
        is_on_a_line: normal.is_some(),
        channels: simulation.sensors().iter().map(channel).collect(),
    }
}
