//! A problem's lowest natural frequencies, with their shapes and effective masses.

mod text;

use std::f64::consts::TAU;
use std::fmt;
use std::path::{Path, PathBuf};

use serde::Serialize;
use wp_fem::{Model, Modes};
use wp_time::vector::dot;
use wp_time::{Mix, System};

use crate::simulation::Unloaded;
use crate::{Problem, Result};

/// The lowest modes of a problem without its damping.
///
/// ```
/// use std::f64::consts::TAU;
/// use wp_problem::{Problem, sprs::CsMat};
///
/// // Two storeys of unit mass, on springs of unit stiffness.
/// let springs = CsMat::new((2, 2), vec![0, 2, 4], vec![0, 1, 0, 1], vec![2.0, -1.0, -1.0, 1.0]);
/// let modes = Problem::on_matrices(CsMat::eye(2), springs).modes(2)?;
/// let (summary, golden) = (modes.summary(), (1.0 + 5f64.sqrt()) / 2.0);
/// assert!((summary.frequencies[1] - golden / TAU).abs() < 1e-14);
/// assert!((modes.shape(0)[1] / modes.shape(0)[0] - golden).abs() < 1e-14);
/// assert!((summary.directions[0].effective_masses.iter().sum::<f64>() - 2.0).abs() < 1e-14);
/// # Ok::<(), wp_problem::Error>(())
/// ```
pub struct NaturalModes {
    summary: ModesSummary,
    modes: Modes,
    system: Unloaded,
}

/// The figures of `modes.json`. It displays as a table.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the fields are the keys of modes.json, which the manual lists")]
pub struct ModesSummary {
    pub format: u32,
    pub dofs: usize,
    pub condensed: usize,
    /// Rising, in cycles per unit time.
    pub frequencies: Vec<f64>,
    /// Whether there are `intervals`.
    pub proven: bool,
    /// Where the system's first, second, … frequency is sure to lie.
    pub intervals: Option<Vec<[f64; 2]>>,
    /// No other mode is lower. `None` if there is none, or no proof.
    pub next_frequency: Option<f64>,
    /// Shares of critical damping, if the problem is damped; NaN for a rigid motion.
    pub damping_ratios: Option<Vec<f64>>,
    pub directions: Vec<Participation>,
    pub covers: String,
    pub warnings: Vec<String>,
    pub notes: Vec<String>,
}

/// How much each mode takes part when the base moves in one direction.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Participation {
    /// An axis, the source with that influence vector, or `uniform`.
    pub name: String,
    /// The sum of the effective masses of all the system's modes.
    pub total_mass: f64,
    /// φᵀMr for each shape φ, where r is the influence vector.
    pub participation_factors: Vec<f64>,
    /// Their squares.
    pub effective_masses: Vec<f64>,
    /// The share of the total mass in each mode and those below it.
    pub cumulative_shares: Vec<f64>,
}

impl Problem {
    /// The `count` lowest modes, or all if there are fewer. The problem needs no end and no load.
    pub fn modes(self, count: usize) -> Result<NaturalModes> {
        let system = Unloaded::new(self)?;
        let modes = system.operator().lowest_modes(count).map_err(|cause| system.error(cause))?;
        Ok(NaturalModes { summary: summarise(&system, &modes, count)?, modes, system })
    }
}

impl NaturalModes {
    /// The frequencies and the effective masses.
    pub fn summary(&self) -> &ModesSummary {
        &self.summary
    }

    /// A shape in the documented order, scaled so that φᵀMφ = 1. Modes count from 0.
    ///
    /// # Panics
    /// If there is no such mode.
    pub fn shape(&self, mode: usize) -> Vec<f64> {
        self.system.to_documented_order(self.modes.shape(mode))
    }

    /// The same at each node of a mesh's space, fixed ones too; without a mesh, at each row.
    ///
    /// # Panics
    /// If there is no such mode.
    pub fn nodal_shape(&self, mode: usize) -> Vec<f64> {
        match self.model() {
            Some(model) => {
                model.nodal_values(self.modes.shape(mode), &vec![0.0; model.fixed_count()])
            }
            None => self.shape(mode),
        }
    }

    /// The model, if the problem is on a mesh.
    pub fn model(&self) -> Option<&Model> {
        self.system.model()
    }

    /// The files that were read, the problem's own among them.
    pub fn input_files(&self) -> impl Iterator<Item = &Path> {
        self.system.files.iter().map(PathBuf::as_path)
    }
}

impl fmt::Debug for NaturalModes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("NaturalModes").field("summary", &self.summary).finish_non_exhaustive()
    }
}

fn summarise(system: &Unloaded, modes: &Modes, asked: usize) -> Result<ModesSummary> {
    let (operator, count) = (system.operator(), modes.eigenvalues().len());
    let frequency = |eigenvalue: f64| eigenvalue.sqrt() / TAU;
    let (mut warnings, mut notes) = (system.warnings.clone(), system.notes.clone());
    if count < asked {
        notes.push(format!("the system has only {count} modes, one for each motion with mass"));
    }
    let highest = modes.eigenvalues().last().copied().unwrap_or(f64::NEG_INFINITY);
    match modes.next_eigenvalue() {
        None => warnings.push("it is not proven that no mode is missing".to_owned()),
        Some(next) if next <= highest => notes.push(format!(
            "mode {} may have the frequency of mode {count}; raise the count to get all its shapes",
            count + 1
        )),
        Some(_) => {}
    }
    let participation = system.directions.iter().map(|direction| {
        let factors: Vec<f64> =
            (0..count).map(|i| dot(modes.shape(i), &direction.inertia)).collect();
        let effective_masses: Vec<f64> = factors.iter().map(|factor| factor * factor).collect();
        let sums = effective_masses.iter().scan(0.0, |sum, mass| {
            *sum += mass;
            Some(*sum / direction.mass)
        });
        Participation {
            name: direction.name.clone(),
            total_mass: direction.mass,
            cumulative_shares: sums.collect(),
            participation_factors: factors,
            effective_masses,
        }
    });
    Ok(ModesSummary {
        format: 1,
        dofs: operator.unknowns(),
        condensed: operator.condensation().map_or(0, |rows| rows.count()),
        frequencies: modes.eigenvalues().iter().copied().map(frequency).collect(),
        proven: modes.intervals().is_some(),
        intervals: modes
            .intervals()
            .map(|all| all.iter().map(|ends| ends.map(frequency)).collect()),
        next_frequency: modes.next_eigenvalue().filter(|next| next.is_finite()).map(frequency),
        damping_ratios: damping_ratios(system, modes)?,
        directions: participation.collect(),
        covers: text::covers(modes.intervals().is_some(), system.model().is_some()),
        warnings,
        notes,
    })
}

/// φᵀCφ / 2ω, which leaves out any coupling of the modes by C.
fn damping_ratios(system: &Unloaded, modes: &Modes) -> Result<Option<Vec<f64>>> {
    let mut damped = system.rayleigh.unwrap_or_default().damp(system.operator().clone());
    if !damped.is_damped() {
        return Ok(None);
    }
    let mut force = vec![0.0; damped.unknowns()];
    let ratio = |(mode, &eigenvalue): (usize, &f64)| {
        damped.apply(Mix::DAMPING, modes.shape(mode), &mut force)?;
        let critical = if eigenvalue > 0.0 { 2.0 * eigenvalue.sqrt() } else { f64::NAN };
        Ok(dot(modes.shape(mode), &force) / critical)
    };
    modes.eigenvalues().iter().enumerate().map(ratio).collect::<Result<_>>().map(Some)
}
