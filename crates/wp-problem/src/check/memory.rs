//! The memory that a job will take beyond what its problem holds. `wp check` reports it, and the
//! other commands are refused by it.

use wp_fem::capacity::{self, FactorSize, Room};
use wp_fem::{Model, Weights};
use wp_time::System;

use crate::accuracy::Twins;
use crate::limits::{self, memory_size, what_is_left};
use crate::mesh_size::{Counts, least_factor_entries};
use crate::simulation::{Simulation, Stepping};
use crate::total::Total;
use crate::{Error, Result};

const MASS: Weights = [1.0, 0.0, 0.0];
const STIFFNESS: Weights = [0.0, 0.0, 1.0];
/// The time levels that the bounds look at.
const LEVELS: f64 = 6.0;
/// The vectors of the explicit scheme of order 4, with a copy of its state for the outputs.
const EXPLICIT_LEVELS: f64 = 25.0;
/// How many sizes of step a run that adapts them typically has factors for.
const ADAPTED_FACTORS: f64 = 3.0;
/// Beyond this, no lowest eigenvalue is sought for Rayleigh damping.
const UNKNOWNS_FOR_DECAY: usize = 200_000;
/// A gauge, a peak, a line of the summary, and a place in each buffer of a row.
const BYTES_PER_RECEIVER: f64 = 950.0;
/// The raster of the field's pictures, and one picture or gather in the making.
const PICTURE_BYTES: f64 = 10e6;

/// What a comparison of states holds, in vectors of the twin.
const LOOK_VECTORS: f64 = 6.0;
const FOR_TOTAL: &str = "the total bound";

/// What is to be done with a problem.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Job {
    Run,
    Certify,
}

/// One use of memory.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Need {
    what: &'static str,
    kept: f64,
    /// What it takes beside `kept` for a while, when no other does.
    passing: f64,
}

impl Need {
    fn kept(what: &'static str, kept: f64) -> Self {
        Self { what, kept, passing: 0.0 }
    }

    fn factor(what: &'static str, factor: Factor) -> Self {
        Self { what, kept: factor.kept, passing: factor.peak - factor.kept }
    }
}

fn peak<'a>(needs: impl IntoIterator<Item = &'a Need>) -> f64 {
    let add =
        |[kept, passing]: [f64; 2], need: &Need| [kept + need.kept, passing.max(need.passing)];
    needs.into_iter().fold([0.0; 2], add).iter().sum()
}

/// A factorisation; all zero for one that is not made.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Factor {
    pub entries: f64,
    pub operations: f64,
    kept: f64,
    peak: f64,
}

impl Factor {
    fn guessed(entries: f64) -> Self {
        Self { entries, operations: entries.powf(1.5), kept: 8.0 * entries, peak: 17.0 * entries }
    }

    /// What a step of order 4 takes in place of this one: a complex factor of twice the size and
    /// four times the work, and this one too if the step is explicit.
    fn at_fourth_order(self, is_implicit: bool) -> Self {
        let (Self { entries, operations, kept, peak }, real) = (self, f64::from(!is_implicit));
        Self {
            entries: (2.0 + real) * entries,
            operations: (4.0 + real) * operations,
            kept: (2.0 + real) * kept,
            peak: 2.0 * peak + real * kept,
        }
    }
}

impl From<FactorSize> for Factor {
    fn from(size: FactorSize) -> Self {
        let (kept, peak) = (size.kept_bytes(), size.peak_bytes());
        Self { entries: size.entries() as f64, operations: size.operations(), kept, peak }
    }
}

/// The factorisations of a job.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Factors {
    pub mass: Factor,
    pub step: Factor,
    /// K's, for error bars.
    pub bars: Factor,
    /// K's, for the lowest eigenvalue, by which the bound decays under Rayleigh damping.
    pub decay: Factor,
}

/// A job's needs. It is refused if those that are `required` do not fit.
pub(super) struct Forecast {
    pub factors: Factors,
    /// From before the analysis, as the job will use again what that has freed.
    room: Option<Room>,
    required: Vec<Need>,
    /// Those of the others that fit.
    optional: Vec<Need>,
    /// What is done without, in words.
    pub notes: Vec<String>,
    drops_bars: bool,
}

impl Forecast {
    /// Analyses each matrix that will be factorised.
    pub fn new(simulation: &Simulation, job: Job, twins: Option<&Twins>) -> Result<Self> {
        let beside = for_whole_error(simulation, job, twins, Self::new)?;
        Self::with(simulation, job, beside, &|weights| analysed(simulation, weights))
    }

    /// From a generous guess at the factors, which costs nothing.
    fn generous(simulation: &Simulation, job: Job, twins: Option<&Twins>) -> Result<Self> {
        let beside = for_whole_error(simulation, job, twins, Self::generous)?;
        let rows = simulation.documented_len() as f64;
        let components = simulation.model().map_or(1, Model::components) as f64;
        let entries = components
            * match dimension(simulation) {
                Some(2) => 8.0 * rows * rows.log2(),
                Some(_) => 25.0 * rows.powf(4.0 / 3.0),
                None => 60.0 * rows.powf(4.0 / 3.0),
            };
        Self::with(simulation, job, beside, &|_| Ok(Factor::guessed(entries.min(rows * rows))))
    }

    fn with(
        simulation: &Simulation,
        job: Job,
        beside: Vec<Need>,
        size: &dyn Fn(Weights) -> Result<Factor>,
    ) -> Result<Self> {
        let (operator, is_run) = (&simulation.operator, job == Job::Run);
        let (room, was_assembled) = (capacity::available(), operator.is_stiffness_assembled());
        let mut factors = Factors::default();
        if operator.mass_diagonal().is_none() {
            factors.mass = size(MASS)?;
        }
        let step = step_weights(simulation);
        if is_run && simulation.solves_each_step && step != MASS {
            factors.step = size(step)?;
        }
        // It has the pattern of the step's matrix, if that has K in it.
        let of_stiffness = if is_run && step[2] > 0.0 {
            Ok(factors.step)
        } else if is_run && (factorises_for_bars(simulation) || seeks_decay(simulation)) {
            size(STIFFNESS)
        } else {
            Ok(Factor::default())
        };
        if simulation.scheme.order() == 4 {
            factors.step = factors.step.at_fourth_order(simulation.scheme.is_implicit());
        }
        let mut required = vec![
            Need::factor("the factor of the mass matrix", factors.mass),
            Need::factor("the factor of the matrix that each step solves with", factors.step),
            Need::kept("the vectors of the time steps", vector_bytes(simulation, job)),
            Need::kept("the solves with modal damping", modal_bytes(simulation, job)),
            Need::kept("the receivers", receiver_bytes(simulation, job)),
        ];
        required.extend(beside);
        if let Some(model) = simulation.model.as_deref().filter(|_| !was_assembled) {
            let is_assembled = step[2] > 0.0 || operator.is_stiffness_assembled();
            let bytes = 12.0 * counts(model).entries + 8.0 * operator.unknowns() as f64;
            required
                .extend((is_run && is_assembled).then_some(Need::kept("the assembled K", bytes)));
        }
        if is_run {
            required
                .extend(simulation.model.as_deref().map(|model| field_outputs(simulation, model)));
        }
        let mut forecast = Self {
            factors,
            room,
            required,
            optional: Vec::new(),
            notes: Vec::new(),
            drops_bars: false,
        };
        if is_run {
            forecast.add_extras(simulation, of_stiffness)?;
        }
        Ok(forecast)
    }

    fn add_extras(&mut self, simulation: &Simulation, of_stiffness: Result<Factor>) -> Result<()> {
        const FOR_BARS: &str = "the factor of K that the error bars take";
        let are_bars_asked =
            factorises_for_bars(simulation) && simulation.bounds.readings.is_some();
        let factor = if are_bars_asked { Some(of_stiffness?) } else { of_stiffness.ok() };
        if factorises_for_bars(simulation) {
            match factor.map(|factor| (factor, Need::factor(FOR_BARS, factor))) {
                Some((factor, need)) if are_bars_asked => {
                    self.required.push(need);
                    self.factors.bars = factor;
                }
                Some((factor, need)) if self.take_if_it_fits(need) => self.factors.bars = factor,
                _ => {
                    self.drops_bars = true;
                    self.notes.push(
                        "the receivers have no error bars: there is not the memory to factorise K"
                            .to_owned(),
                    );
                }
            }
        }
        let [kept, passing] = simulation.bytes_of_modes();
        self.take_if_it_fits(Need { what: "", kept, passing });
        if seeks_decay(simulation) {
            let need = |factor: Factor| Need { passing: factor.peak, ..Need::default() };
            match factor.filter(|&factor| self.take_if_it_fits(need(factor))) {
                Some(factor) => self.factors.decay = factor,
                None => self.notes.push(
                    "there may not be the memory to factorise K for its lowest eigenvalue; the \
                     bound then holds, but does not decay with the damping"
                        .to_owned(),
                ),
            }
        }
        if matches!(simulation.stepping, Stepping::Tolerance { adapt: true, .. }) {
            self.take_if_it_fits(Need::kept("", (ADAPTED_FACTORS - 1.0) * self.factors.step.kept));
        }
        Ok(())
    }

    fn take_if_it_fits(&mut self, need: Need) -> bool {
        let bytes = peak(self.required.iter().chain(&self.optional).chain([&need]));
        let fits = self.room.is_none_or(|room| bytes <= room.bytes() as f64);
        self.optional.extend(fits.then_some(need));
        fits
    }

    /// The most that the job adds to the process.
    pub fn bytes(&self) -> f64 {
        peak(self.required.iter().chain(&self.optional))
    }

    /// Why the job cannot be done here, if it cannot.
    pub fn refusal(&self) -> Option<String> {
        refusal(&self.required, self.room)
    }
}

type Forecaster = fn(&Simulation, Job, Option<&Twins>) -> Result<Forecast>;

/// The twins' runs, the comparison with them, and the total bound.
fn for_whole_error(
    simulation: &Simulation,
    job: Job,
    twins: Option<&Twins>,
    forecast: Forecaster,
) -> Result<Vec<Need>> {
    const FOR_TWINS: &str = "the twin that [accuracy] asks for";
    let mut needs = Vec::new();
    if let Some(Twins { twin, retimed, .. }) = twins {
        // The retimed run shares the factor of the mass matrix, which comes first.
        let [own, others] = [twin, retimed].map(|it| forecast(it, job, None).map(|it| it.required));
        let all = own?.into_iter().chain(others?.into_iter().skip(1));
        needs
            .extend(all.filter(|it| it.what != FOR_TOTAL).map(|it| Need { what: FOR_TWINS, ..it }));
        let passing = 8.0 * LOOK_VECTORS * twin.documented_len() as f64;
        needs.push(Need { what: FOR_TWINS, kept: 0.0, passing });
    }
    if simulation.bounds.total && job == Job::Run {
        needs.push(Need::kept(FOR_TOTAL, Total::bytes(simulation, twins.map(|it| &it.twin))));
    }
    Ok(needs)
}

fn refusal(needs: &[Need], room: Option<Room>) -> Option<String> {
    let bytes = peak(needs);
    let room = room.filter(|room| bytes > room.bytes() as f64)?;
    let largest = needs.iter().max_by(|a, b| peak([*a]).total_cmp(&peak([*b])))?;
    let all_of_its_kind = peak(needs.iter().filter(|need| need.what == largest.what));
    Some(format!(
        "there is not enough memory: about {} more are needed, {} of them for {}, but {}",
        memory_size(bytes),
        memory_size(all_of_its_kind),
        largest.what,
        what_is_left(room)
    ))
}

/// Refuses a job that cannot fit in memory, and drops with a note what it can do without.
pub fn admit(simulation: &mut Simulation, job: Job, twins: Option<&Twins>) -> Result<()> {
    simulation.notes.extend(note_on_proof(simulation));
    let generous = Forecast::generous(simulation, job, twins)?;
    if generous.notes.is_empty() && fits_easily(generous.bytes()) {
        return Ok(());
    }
    let forecast = Forecast::new(simulation, job, twins)?;
    if let Some(cause) = forecast.refusal() {
        return Err(simulation.error(cause));
    }
    if forecast.drops_bars {
        simulation.bounds.readings = Some(false);
    }
    simulation.notes.extend(forecast.notes);
    Ok(())
}

/// Refuses runs that cannot be in memory side by side. A problem is listed once for each of its.
pub fn admit_together(runs: &[&Simulation]) -> Result<()> {
    let needs = |forecast: Forecaster| -> Result<Vec<Need>> {
        let mut needs = Vec::new();
        for (index, &simulation) in runs.iter().enumerate() {
            let factors = forecast(simulation, Job::Run, None)?.factors;
            if !runs[..index].iter().any(|&earlier| std::ptr::eq(earlier, simulation)) {
                needs.push(Need::factor("the factors of the mass matrices", factors.mass));
            }
            needs.push(Need::factor("the factors that the steps solve with", factors.step));
            needs.push(Need::kept(
                "the vectors of the time steps",
                vector_bytes(simulation, Job::Run),
            ));
        }
        Ok(needs)
    };
    if fits_easily(peak(&needs(Forecast::generous)?)) {
        return Ok(());
    }
    refusal(&needs(Forecast::new)?, capacity::available())
        .map_or(Ok(()), |cause| Err(Error::Usage(cause)))
}

/// Then the analysis is not worth its time. Each factorisation still checks for itself.
fn fits_easily(bytes: f64) -> bool {
    capacity::available().is_none_or(|room| 2.0 * bytes < room.bytes() as f64)
}

pub(super) fn note_on_proof(simulation: &Simulation) -> Option<String> {
    let note = "there is not the memory to prove the stability limit by a factorisation, so it is \
                a Lanczos estimate with a margin; the bound holds either way";
    (simulation.stable_step.is_some() && simulation.operator.has_refused_a_factor())
        .then(|| note.to_owned())
}

fn analysed(simulation: &Simulation, weights: Weights) -> Result<Factor> {
    let refuse = |cause: String| simulation.error(cause);
    if let Some(model) = &simulation.model {
        let (counts, space) = (counts(model), model.space());
        let is_full = weights[2] != 0.0 || !space.element().is_lumped();
        if is_full && simulation.has_built_in_mesh() && weights != MASS {
            // Ordering a matrix takes minutes where its factor is hopeless.
            let dimension = space.mesh().dimension();
            let coupled = model.components().pow(1 + u32::from(weights[2] != 0.0)) as f64;
            let least = coupled * least_factor_entries(counts.cells, dimension, space.element());
            let room = capacity::available().map_or(f64::INFINITY, |room| room.bytes() as f64);
            if least > FactorSize::MAX_ENTRIES as f64 {
                return Err(refuse(format!(
                    "a factorisation would need at least {} of memory, and more than the limit of \
                     {} entries",
                    memory_size(16.0 * least),
                    FactorSize::MAX_ENTRIES
                )));
            }
            if 16.0 * least > 2.0 * room {
                return Ok(Factor::guessed(1.2 * least));
            }
        }
        if weights[2] != 0.0 && !simulation.operator.is_stiffness_assembled() {
            limits::ensure("the assembly of K", counts.assembly_bytes(1.0)).map_err(refuse)?;
        }
    }
    simulation
        .operator
        .factor_size(weights)
        .map(Factor::from)
        .map_err(|cause| refuse(cause.to_string()))
}

pub(super) fn counts(model: &Model) -> Counts {
    let mesh = model.space().mesh();
    Counts::new(mesh.cell_count() as f64, mesh.dimension(), model.space().element())
        .with_components(model.components())
}

fn dimension(simulation: &Simulation) -> Option<usize> {
    simulation.model.as_ref().map(|model| model.space().mesh().dimension())
}

/// Weights with the pattern of the matrix that a step solves with.
fn step_weights(simulation: &Simulation) -> Weights {
    let is_stiffly_damped = simulation.rayleigh.is_some_and(|rayleigh| rayleigh.stiffness() > 0.0);
    let has_stiffness = simulation.scheme.is_implicit() || is_stiffly_damped;
    [1.0, f64::from(simulation.is_damped()), f64::from(has_stiffness)]
}

fn factorises_for_bars(simulation: &Simulation) -> bool {
    simulation.affords_error_bars()
        && (simulation.modes_for_bars() > 0
            || simulation.receivers.iter().any(|receiver| receiver.quantity.order() != 1))
}

fn seeks_decay(simulation: &Simulation) -> bool {
    let operator = &simulation.operator;
    simulation.bounds.sharp
        && simulation.system().least_damping().and(simulation.system().most_damping()).is_some()
        && operator.is_stiffness_definite()
        && operator.unknowns() <= UNKNOWNS_FOR_DECAY
        && operator.cut().is_none()
}

/// The bounds follow up to this many terms of a load one by one.
const FEW_TERMS: usize = 16;

/// Whether the bounds form their residuals as vectors, and not from sums that a step leaves.
pub(super) fn forms_residuals(simulation: &Simulation) -> bool {
    let (load, is_implicit) = (&simulation.load, simulation.scheme.is_implicit());
    (load.has_field() && simulation.solves_each_step)
        || (is_implicit && (simulation.is_damped() || load.terms().len() > FEW_TERMS))
}

/// Whether leap-frog's bound takes its sums with C from products of its own.
pub(super) fn multiplies_by_damping(simulation: &Simulation) -> bool {
    simulation.is_damped() && simulation.solves_each_step
}

fn vector_bytes(simulation: &Simulation, job: Job) -> f64 {
    let (rows, loads) = (simulation.documented_len() as f64, simulation.load.terms().len() as f64);
    let (solves, is_implicit) = (simulation.solves_each_step, simulation.scheme.is_implicit());
    let (has_bounds, has_field) =
        (simulation.bounds.sharp || simulation.bounds.paper, simulation.load.has_field());
    let per_level = 1.0 + f64::from(solves) + f64::from(is_implicit) + f64::from(has_field);
    let for_bounds = match (has_bounds, forms_residuals(simulation)) {
        (true, true) => 8.0 + 8.0 * f64::from(has_field),
        (true, false) if is_implicit => 4.0 + 2.0 * loads,
        (true, false) if multiplies_by_damping(simulation) => 3.0,
        (true, false) => 8.0 * f64::from(has_field),
        _ => 0.0,
    };
    let vectors = match job {
        Job::Run if simulation.scheme.order() == 4 => fourth_order_vectors(simulation),
        // The state, and a copy of it for the outputs.
        Job::Run => 4.0 + 2.0 * f64::from(solves) + LEVELS * per_level + for_bounds,
        Job::Certify => 48.0,
    };
    // An explicit step keeps the diagonal of C, which it first gets as a list.
    let damped = match simulation.operator.damping_diagonal() {
        _ if simulation.rayleigh.is_some() => rows,
        entries => entries.map_or(0, <[_]>::len) as f64,
    };
    let for_damping = if solves { 0.0 } else { 24.0 * damped };
    // Unless M is diagonal, any two load vectors may have an inner product.
    let couplings = if simulation.operator.mass_diagonal().is_some() { 0.0 } else { 3.0 * loads };
    8.0 * (vectors * rows + loads * (256.0 + couplings)) + for_damping
}

fn fourth_order_vectors(simulation: &Simulation) -> f64 {
    let (solves, has_bounds) = (simulation.solves_each_step, simulation.bounds.sharp);
    let own = match simulation.scheme.is_implicit() {
        true => 14.0 + 8.0 * f64::from(has_bounds),
        false => EXPLICIT_LEVELS + f64::from(solves) * (3.0 + 9.0 * f64::from(has_bounds)),
    };
    own + 18.0 * f64::from(simulation.load.has_field())
}

/// The weights that all gauges hold. A solve with a matrix that is not diagonal fills them.
pub(super) fn gauge_entries(simulation: &Simulation) -> f64 {
    let operator = &simulation.operator;
    let unknowns = operator.unknowns() as f64;
    let solve_fills = operator.mass_diagonal().is_none();
    let product_fills = solve_fills || operator.condensation().is_some();
    let damped = match operator.damping_diagonal() {
        _ if simulation.rayleigh.is_some() || operator.damped_modes() > 0 => unknowns,
        Some(entries) => entries.len() as f64,
        None => {
            let mut forces = vec![0.0; operator.unknowns()];
            operator.clone().apply([0.0, 1.0, 0.0], &vec![1.0; forces.len()], &mut forces);
            forces.iter().filter(|&&force| force != 0.0).count() as f64
        }
    };
    let entries = |order: usize, weights: f64| match order {
        0 | 1 => weights,
        _ if product_fills => unknowns + damped * f64::from(solve_fills),
        _ => unknowns.min(10.0 * weights),
    };
    simulation
        .receivers
        .iter()
        .map(|it| entries(it.quantity.order(), it.weights.len() as f64))
        .sum()
}

/// Each factor holds a response for each mode, which a complex one has in two parts.
fn modal_bytes(simulation: &Simulation, job: Job) -> f64 {
    let (operator, parts) = (&simulation.operator, f64::from(simulation.scheme.order() / 2));
    let columns = parts * operator.damped_modes() as f64 * f64::from(job == Job::Run);
    8.0 * columns * (operator.unknowns() as f64 + columns)
}

fn receiver_bytes(simulation: &Simulation, job: Job) -> f64 {
    let count = simulation.receivers.len() as f64;
    let gauges = if job == Job::Run && count > 0.0 { gauge_entries(simulation) } else { 0.0 };
    BYTES_PER_RECEIVER * count + 16.0 * gauges
}

/// The points and the connectivity of a VTU file.
pub(super) fn snapshot_counts(model: &Model) -> [f64; 2] {
    let (mesh, degree) = (model.space().mesh(), model.space().basis().polynomial_degree() as f64);
    let [points, per_cell] = match mesh.dimension() {
        dimension if mesh.shape() == wp_mesh::Shape::Tensor => {
            [degree, 2.0 * degree].map(|it| it.powi(dimension as i32))
        }
        2 => [degree.powi(2) / 2.0, (degree + 1.0) * (degree + 2.0) / 2.0],
        _ => [degree.powi(3) / 6.0, (degree + 1.0) * (degree + 2.0) * (degree + 3.0) / 6.0],
    };
    [points, per_cell].map(|count| count * mesh.cell_count() as f64)
}

/// They come when the factorisations are over.
fn field_outputs(simulation: &Simulation, model: &Model) -> Need {
    let mut need = Need::kept("the snapshots and pictures", 0.0);
    if simulation.output.report {
        need.passing += PICTURE_BYTES;
    }
    if simulation.output.snapshots.is_some() {
        let ([points, corners], nodes) =
            (snapshot_counts(model), model.space().node_count() as f64);
        need.passing += 16.0 * nodes * (model.components() - 1) as f64;
        // The geometry in base 64, and the tables that it is made from.
        need.passing += 32.0 * points + 8.0 * corners + 20.0 * nodes;
        need.passing += 8.0 * corners + 32.0 * nodes + 70.0 * (points - nodes).max(0.0);
    }
    need
}
