//! A series' quantities at times that all its meshes share, and their CSV.

use super::experiment::Sample;
use wp_apost::exact::order_of_convergence;

use super::experiments::{Run, Series, mesh_size};

type Reading = fn(&Sample) -> f64;

pub const E_R: Reading = |it| it.reconstruction_error;
pub const E_L: Reading = |it| it.linear_error;
pub const E_R_PDE: Reading = |it| it.reconstruction_pde_error;
pub const E_L_PDE: Reading = |it| it.linear_pde_error;
pub const ETA_1: Reading = |it| it.eta1;
pub const ETA: Reading = |it| it.bound;
pub const E_SHARP: Reading = |it| it.certified_error;
pub const ENERGY: Reading = |it| it.energy_norm;

/// What a curve shows.
#[derive(Clone, Copy)]
pub enum Quantity {
    Value(Reading),
    Ratio(Reading, Reading),
    /// Against h, from the next coarser mesh.
    Order(Reading),
}

use Quantity::{Order, Ratio, Value};

pub const IEI: Quantity = Ratio(E_R, ETA_1);

impl Run {
    /// Linear between the steps, and `None` within the first.
    fn at(&self, reading: Reading, time: f64) -> Option<f64> {
        let after = self.samples.partition_point(|sample| sample.time < time - 1e-12);
        let next = self.samples.get(after)?;
        if next.time <= time + 1e-12 {
            return Some(reading(next));
        }
        let last = &self.samples[after.checked_sub(1)?];
        let share = (time - last.time) / (next.time - last.time);
        Some(reading(last) + share * (reading(next) - reading(last)))
    }
}

impl Series {
    fn times(&self) -> impl Iterator<Item = f64> {
        let count = self.experiment.times;
        (1..=count).map(move |index| index as f64 / count as f64)
    }

    pub fn at(&self, quantity: Quantity, mesh: usize, time: f64) -> Option<f64> {
        let run = &self.runs[mesh];
        Some(match quantity {
            Value(reading) => run.at(reading, time)?,
            Ratio(above, below) => run.at(above, time)? / run.at(below, time)?,
            Order(reading) => {
                let point =
                    |run: &Run| Some((mesh_size(run.cells_per_side), run.at(reading, time)?));
                order_of_convergence(point(&self.runs[mesh.checked_sub(1)?])?, point(run)?)
            }
        })
    }

    pub fn curve(&self, quantity: Quantity, mesh: usize) -> Vec<[f64; 2]> {
        self.times().filter_map(|time| Some([time, self.at(quantity, mesh, time)?])).collect()
    }
}

const COLUMNS: [(&str, Quantity); 12] = [
    ("e_R", Value(E_R)),
    ("e_L", Value(E_L)),
    ("e_R_pde", Value(E_R_PDE)),
    ("e_L_pde", Value(E_L_PDE)),
    ("eta1", Value(ETA_1)),
    ("eta", Value(ETA)),
    ("e_eta", Value(E_SHARP)),
    ("energy_norm", Value(ENERGY)),
    ("iei", IEI),
    ("eoc_e_R", Order(E_R)),
    ("eoc_e_L", Order(E_L)),
    ("eoc_eta1", Order(ETA_1)),
];

/// A row for each mesh and time.
pub fn csv(series: &Series) -> String {
    let mut text = format!("n,steps,t,{}\n", COLUMNS.map(|(name, _)| name).join(","));
    for (mesh, run) in series.runs.iter().enumerate() {
        for [time, _] in series.curve(IEI, mesh) {
            let cells =
                COLUMNS.map(|(_, quantity)| match (series.at(quantity, mesh, time), quantity) {
                    (None, _) => String::new(),
                    (Some(value), Value(_)) => format!("{value:.4e}"),
                    (Some(value), Ratio(..)) => format!("{value:.4}"),
                    (Some(value), Order(_)) => format!("{value:.3}"),
                });
            let (n, steps) = (run.cells_per_side, run.samples.len());
            text += &format!("{n},{steps},{time},{}\n", cells.join(","));
        }
    }
    text
}
