//! How far a run is from its twins, so far.

use wp_apost::exact::energy_norm;
use wp_time::State;

use super::figures::{Estimate, Parts, TwinSummary, share};
use super::twins::Twins;
use crate::Result;
use crate::ranks::Team;
use crate::run::Run;
use crate::simulation::{Part, Simulation};

pub(crate) const BY_CELL: &str = "estimate.cells";
const NAMES: [&str; 4] = ["estimate.traces", "estimate.energy", BY_CELL, "estimate.looks"];

/// A displacement and a velocity.
type Pair = [Vec<f64>; 2];

/// The norms are of twin − run, twin − retimed and retimed − run, in this order.
pub(super) struct Distances {
    /// For each sensor, in L² over time; and then that of the twin.
    traces: Vec<[f64; 4]>,
    /// The largest at the looks.
    energy: [f64; 3],
    /// The largest of twin − run on each of the mesh's cells.
    pub cells: Vec<f64>,
    pub looks: usize,
}

impl Distances {
    pub fn new(simulation: &Simulation) -> Self {
        let cells = simulation.model().map_or(0, |model| model.space().mesh().cell_count());
        let traces = vec![[0.0; 4]; simulation.receivers.len()];
        Self { traces, energy: [0.0; 3], cells: vec![0.0; cells], looks: 0 }
    }

    /// The readings of one sensor, which stand for the share `weight` of the run.
    pub fn add_reading(&mut self, sensor: usize, [run, twin, retimed]: [f64; 3], weight: f64) {
        let values = [twin - run, twin - retimed, retimed - run, twin];
        for (norm, value) in self.traces[sensor].iter_mut().zip(values) {
            *norm = norm.hypot(weight.sqrt() * value);
        }
    }

    /// Gives all ranks the distances of the traces, which the first has found.
    pub fn share(&mut self, team: &Team) {
        self.traces = team.broadcast(0, self.traces.as_flattened().to_vec()).as_chunks().0.to_vec();
    }

    /// Compares the states where the three runs stand.
    pub fn look(
        &mut self,
        (simulation, twins): (&Simulation, &Twins),
        [run, twin, retimed]: [&mut Run; 3],
    ) -> Result<()> {
        let (time, own) = (run.time(), state(run)?);
        let best = nodal(&twins.twin, &state(twin)?, time);
        let from_best = |state: &Pair| {
            let prolonged = nodal(simulation, state, time).map(|it| twins.prolongation.apply(&it));
            minus(prolonged, &best)
        };
        let mut errors = from_best(&own);
        let on_cells = self.on_cells(&twins.twin, &mut errors);
        self.cells.iter_mut().zip(&on_cells).for_each(|(most, &own)| *most = own.max(*most));
        let retimed = state(retimed)?;
        let mut norms = [0.0; 3];
        let has_energy = !simulation.has_point_source();
        if has_energy && simulation.schema().open_side().is_some() {
            // The twin's layers are others, so only the cells before them count.
            let whole = |cells: &[f64]| cells.iter().fold(0.0, |all: f64, it| all.hypot(*it));
            let of_retimed = self.on_cells(&twins.twin, &mut from_best(&retimed));
            (norms[0], norms[1]) = (whole(&on_cells), whole(&of_retimed));
            simulation.team().hypot(&mut norms[..2]);
        } else if has_energy {
            let model = twins.twin.model().expect("a twin has a mesh");
            let on_twin = |pair: Pair| norm(&twins.twin, &pair.map(|it| model.unknowns_of(it)));
            (norms[0], norms[1]) = (on_twin(errors)?, on_twin(from_best(&retimed))?);
        }
        norms[2] = norm(simulation, &minus(retimed, &own))?;
        self.energy.iter_mut().zip(norms).for_each(|(most, norm)| *most = norm.max(*most));
        self.looks += 1;
        Ok(())
    }

    /// The norm on each of the run's cells; zero in layers.
    fn on_cells(&self, twin: &Simulation, errors: &mut Pair) -> Vec<f64> {
        let model = twin.model().expect("a twin has a mesh");
        // A power of two changes no digit, and keeps the squares in range.
        let largest = errors.iter().flatten().fold(0.0, |most: f64, it| most.max(it.abs()));
        let unit = if largest.is_normal() { largest.log2().floor().exp2() } else { 1.0 };
        let scale = |pair: &mut Pair, by: f64| pair.iter_mut().flatten().for_each(|it| *it *= by);
        scale(errors, unit.recip());
        let energies = model.cell_energies([&errors[0], &errors[1]]);
        scale(errors, unit);
        let family = energies.len() / self.cells.len();
        let inner = model.space().mesh().inner_cell_count();
        let norm = |cell: usize| {
            let children = cell * family..inner.min((cell + 1) * family);
            let energies = children.map(|it| energies[model.space().position_of_cell(it)]);
            unit * energies.fold(0.0, |sum, energy| sum + energy).sqrt()
        };
        (0..self.cells.len()).map(norm).collect()
    }

    /// The largest in the energy norm. The mesh has no part in it if a source is a point.
    pub fn largest(&self) -> f64 {
        self.energy[0].max(self.energy[2])
    }

    /// That of each sensor, relative to its own trace.
    pub fn of_sensors(&self) -> impl Iterator<Item = Option<f64>> {
        self.traces.iter().map(|norms| share(norms[0], norms[3]))
    }

    pub fn estimate(
        &self,
        has_energy: bool,
        largest_energy_norm: f64,
        twin: TwinSummary,
        unseen: Vec<String>,
    ) -> Estimate {
        let of_all = |part: usize| self.traces.iter().fold(0.0, |all: f64, it| all.hypot(it[part]));
        let [whole, mesh, time] = [0, 1, 2].map(|part| Parts {
            traces: share(of_all(part), of_all(3)).filter(|_| !self.traces.is_empty()),
            energy: Some(self.energy[part]).filter(|energy| has_energy && energy.is_finite()),
        });
        let relative_energy = whole.energy.and_then(|energy| share(energy, largest_energy_norm));
        let Parts { traces, energy } = whole;
        Estimate { traces, energy, relative_energy, mesh, time, twin, unseen }
    }

    pub fn save(&self, state: &mut State<'_>) {
        let arrays = [self.traces.as_flattened(), &self.energy, &self.cells, &[self.looks as f64]];
        NAMES.into_iter().zip(arrays).for_each(|(name, values)| state.set_scalars(name, values));
    }

    pub fn restore(&mut self, state: &State<'_>) -> Result<()> {
        let arrays = [self.traces.as_flattened_mut(), &mut self.energy, &mut self.cells];
        NAMES.into_iter().zip(arrays).try_for_each(|(name, out)| state.read_scalars(name, out))?;
        self.looks = state.read_count(NAMES[3], 0..=usize::MAX)?;
        Ok(())
    }
}

fn state(run: &mut Run) -> Result<Pair> {
    Ok([run.displacement(), run.velocity()?])
}

fn nodal(simulation: &Simulation, state: &Pair, time: f64) -> Pair {
    [Part::Displacement, Part::Velocity]
        .map(|part| simulation.nodal_values(&state[part as usize], time, part))
}

fn minus(mut pair: Pair, other: &Pair) -> Pair {
    for (own, other) in pair.iter_mut().zip(other) {
        own.iter_mut().zip(other).for_each(|(own, other)| *own -= other);
    }
    pair
}

fn norm(simulation: &Simulation, [u, v]: &Pair) -> Result<f64> {
    Ok(energy_norm(&mut simulation.operator.clone(), u, v)?)
}
