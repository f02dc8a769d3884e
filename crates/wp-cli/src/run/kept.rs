//! A run's results for a caller in the same process: arrays, and the report.

use ndarray::{Array2, Axis, concatenate};
use wp_problem::summary::Summary;
use wp_problem::{CellMap, Results, Simulation};

use super::pictures::Pictures;
use super::report::report;
use super::results::{Outputs, history_row};
use crate::output::journal::Journal;
use crate::report::Report;
use crate::{Error, Result};

/// Up to this many rows and readings, a report is drawn only if it is looked at. Beyond them,
/// drawing costs little beside the run, and waiting would hold much memory.
const MOST_WAITING_VALUES: usize = 1 << 20;

pub struct Kept {
    pub summary: Summary,
    /// The columns of `history.csv`.
    pub history: Array2<f64>,
    /// The time, each reading, and then each error bar if there are any.
    pub readings: Array2<f64>,
    pub snapshots: Snapshots,
    /// In the documented order.
    pub end_state: Option<[Vec<f64>; 2]>,
    pub maps: Vec<CellMap>,
    /// Where the values of the snapshots are, if there are any on a mesh.
    pub nodes: Option<Vec<[f64; 3]>>,
    /// Values at each node.
    pub components: usize,
    /// `None` if the problem wants no report.
    pub page: Option<Page>,
}

/// The values of one snapshot after another.
#[derive(Clone, Default)]
pub struct Snapshots {
    pub times: Vec<f64>,
    pub displacements: Vec<f64>,
    pub velocities: Vec<f64>,
}

/// What `report.html` would hold.
pub struct Page(Stage);

enum Stage {
    Waiting(Box<Material>),
    Drawn(Box<Report>),
}

struct Material {
    simulation: Simulation,
    summary: Summary,
    rows: [Journal; 2],
    maps: Vec<CellMap>,
    pictures: Pictures,
}

impl Snapshots {
    pub(super) fn push(&mut self, time: f64, displacement: &[f64], velocity: &[f64]) {
        self.times.push(time);
        self.displacements.extend_from_slice(displacement);
        self.velocities.extend_from_slice(velocity);
    }
}

impl Kept {
    /// Of a run that has published nothing.
    pub(super) fn without_rows(summary: Summary) -> Self {
        Self {
            history: Array2::zeros((0, 4)),
            readings: Array2::zeros((0, 1 + summary.receivers.len())),
            snapshots: Snapshots::default(),
            end_state: None,
            maps: Vec::new(),
            nodes: None,
            components: 1,
            page: None,
            summary,
        }
    }

    pub(super) fn of_results(
        simulation: &Simulation,
        results: Results,
        pictures: Pictures,
    ) -> Result<Self> {
        let mut snapshots = Snapshots::default();
        for snapshot in results.snapshots() {
            snapshots.push(snapshot.time(), snapshot.displacement(), snapshot.velocity());
        }
        let columns = [results.times().insert_axis(Axis(1)), results.traces()];
        let columns = Vec::from_iter(columns.into_iter().chain(results.error_bars()));
        let end_state = results.displacement().zip(results.velocity());
        let kept = Self {
            history: Vec::from_iter(results.history().iter().map(history_row)).into(),
            readings: concatenate(Axis(1), &columns).expect("each has a row for each time"),
            snapshots,
            end_state: end_state.map(|(u, v)| [u.to_vec(), v.to_vec()]),
            maps: results.maps().to_vec(),
            ..Self::without_rows(results.summary().clone())
        };
        drop(results);
        kept.completed(simulation, pictures)
    }

    pub(crate) fn of_outputs(
        simulation: &Simulation,
        outputs: Outputs<'_>,
        summary: Summary,
        snapshots: Snapshots,
    ) -> Result<Self> {
        let kept = Self {
            history: outputs.history.to_array()?,
            readings: outputs.receivers.to_array()?,
            snapshots,
            end_state: outputs.end_state,
            maps: outputs.maps,
            ..Self::without_rows(summary)
        };
        kept.completed(simulation, Pictures::painted(outputs.pictures))
    }

    fn completed(mut self, simulation: &Simulation, pictures: Pictures) -> Result<Self> {
        if let Some(model) = simulation.model() {
            self.components = model.components();
            self.nodes = (!self.snapshots.times.is_empty()).then(|| model.space().node_points());
        }
        if simulation.output().report {
            let material = Material {
                simulation: simulation.clone(),
                summary: self.summary.clone(),
                rows: [&self.history, &self.readings].map(Journal::in_memory),
                maps: self.maps.clone(),
                pictures,
            };
            let mut page = Page(Stage::Waiting(Box::new(material)));
            let values = self.history.len() + self.readings.len();
            if !Pictures::may_wait(simulation) || values > MOST_WAITING_VALUES {
                page.draw()?;
            }
            self.page = Some(page);
        }
        Ok(self)
    }
}

impl Page {
    pub fn html(&mut self) -> Result<String> {
        let mut html = Vec::new();
        self.draw()?.write(&mut html).map_err(|error| Error::Failed(error.into()))?;
        Ok(String::from_utf8_lossy(&html).into_owned())
    }

    fn draw(&mut self) -> Result<&Report> {
        if let Stage::Waiting(material) = &mut self.0 {
            let Material { simulation, summary, rows: [history, receivers], maps, pictures } =
                &mut **material;
            let outputs = Outputs {
                pictures: pictures.paint(simulation),
                maps: maps.clone(),
                ..Outputs::of_rows(history, receivers)
            };
            self.0 = Stage::Drawn(Box::new(report(simulation, &outputs, summary)?));
        }
        let Stage::Drawn(report) = &self.0 else { unreachable!("it has just been drawn") };
        Ok(report)
    }
}
