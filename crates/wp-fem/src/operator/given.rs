//! An operator from a user's matrices.

use std::sync::Arc;

use sprs::CsMat;

use super::condense::{Condensation, Method};
use super::damping::{Fit, Given};
use super::mechanism::Mechanisms;
use super::singular_mass::SingularMass;
use super::validate::{self, FILE_ROUNDING, Sign, rounding_of};
use super::zero_rows::ZeroRows;
use super::{Matrices, Operator, Stiffness};
use crate::assembled::{Csr, Matrix};
use crate::cholesky::Factoriser;
use crate::{Error, Result, capacity};

/// Collects the matrices of an [`Operator`], for choices that [`Operator::from_matrices`] lacks.
#[derive(Debug)]
#[must_use]
pub struct OperatorBuilder {
    mass: CsMat<f64>,
    stiffness: CsMat<f64>,
    damping: Option<CsMat<f64>>,
    supports: Vec<usize>,
    recognises_rayleigh: bool,
}

impl Operator {
    /// The operator of M u'' + C u' + K u = b for given matrices.
    ///
    /// Rows that are empty in all three are held at zero, and motions without mass are condensed
    /// statically; [`condensation`](Self::condensation) then translates vectors. A C that is
    /// αM + βK up to the rounding of its entries is taken to be exactly that.
    /// [`notes`](Self::notes) tells what was done.
    ///
    /// # Errors
    /// The matrices must be finite, of one size, symmetric to a relative 10⁻⁶ (the symmetric
    /// part is used), and positive semi-definite up to the rounding of their entries. Motions
    /// without mass must be held by K, and untouched by any C but αM + βK. The checks factorise
    /// each matrix, so a factor must have at most 10⁹ entries.
    pub fn from_matrices(
        mass: CsMat<f64>,
        stiffness: CsMat<f64>,
        damping: Option<CsMat<f64>>,
    ) -> Result<Self> {
        OperatorBuilder { damping, ..Self::builder(mass, stiffness) }.build()
    }

    /// Starts from M and K, with no damping and no supports.
    pub fn builder(mass: CsMat<f64>, stiffness: CsMat<f64>) -> OperatorBuilder {
        let supports = Vec::new();
        OperatorBuilder { mass, stiffness, damping: None, supports, recognises_rayleigh: true }
    }
}

impl OperatorBuilder {
    /// Sets C.
    pub fn damping(self, damping: CsMat<f64>) -> Self {
        Self { damping: Some(damping), ..self }
    }

    /// Holds these rows (from 0) at zero, whatever the matrices have in them.
    pub fn supports(self, supports: Vec<usize>) -> Self {
        Self { supports, ..self }
    }

    /// Takes C entry by entry wherever that is possible, even if it is nearly αM + βK. The error
    /// bound then does not decay.
    pub fn literal_damping(self) -> Self {
        Self { recognises_rayleigh: false, ..self }
    }

    /// Checks the matrices, and condenses them.
    ///
    /// # Errors
    /// As [`Operator::from_matrices`].
    ///
    /// # Panics
    /// If a support is beyond the last row.
    pub fn build(self) -> Result<Operator> {
        let rows = self.mass.rows();
        let entries =
            self.mass.nnz() + self.stiffness.nnz() + self.damping.as_ref().map_or(0, CsMat::nnz);
        capacity::ensure(
            "the memory to check the matrices, in MB,",
            (40 * entries + 100 * rows) as f64,
        )?;
        let mut mass = validate::symmetric("mass", self.mass, rows)?;
        let mut stiffness = validate::symmetric("stiffness", self.stiffness, rows)?;
        let damping = self.damping.unwrap_or_else(|| CsMat::zero((rows, rows)));
        let mut damping = validate::symmetric("damping", damping, rows)?;

        let mut is_support = vec![false; rows];
        self.supports.iter().for_each(|&row| is_support[row] = true);
        let support_mass = mass.filtered(|i, j| !is_support[i] && is_support[j]);
        if !self.supports.is_empty() {
            for matrix in [&mut mass, &mut stiffness, &mut damping] {
                *matrix = matrix.filtered(|i, j| !is_support[i] && !is_support[j]);
            }
        }
        let mut work = Work { mass, stiffness, factoriser: Factoriser::default(), notes: vec![] };
        let rows = work.classify_rows()?;
        work.note_empty_rows(rows.held.iter().filter(|&&row| !is_support[row as usize]));
        let matrices = work.matrices(rows, damping, support_mass, self.recognises_rayleigh)?;
        Ok(Operator::new(Arc::new(matrices), work.factoriser))
    }
}

/// The rows by what they hold, each sorted.
struct Rows {
    massive: Vec<u32>,
    massless: Vec<u32>,
    held: Vec<u32>,
}

enum Damping {
    Rayleigh([f64; 2]),
    Entries(Csr),
}

struct Work {
    mass: Csr,
    stiffness: Csr,
    factoriser: Factoriser,
    notes: Vec<(&'static str, String)>,
}

impl Work {
    fn classify_rows(&self) -> Result<Rows> {
        let (massive, others): (Vec<u32>, Vec<u32>) =
            (0..self.mass.rows() as u32).partition(|&row| self.mass.touches(row as usize));
        if massive.is_empty() {
            return Err(Error::NoMass);
        }
        let (massless, held) =
            others.iter().partition(|&&row| self.stiffness.touches(row as usize));
        Ok(Rows { massive, massless, held })
    }

    fn note_empty_rows<'a>(&mut self, rows: impl Iterator<Item = &'a u32>) {
        let rows: Vec<u32> = rows.map(|row| row + 1).collect();
        let first: Vec<_> = rows.iter().take(6).map(u32::to_string).collect();
        let (first, more) = (first.join(", "), if rows.len() > first.len() { ", …" } else { "" });
        let subject = match rows.len() {
            0 => return,
            1 => format!("row {first} is empty in every matrix; it is"),
            count => format!("{count} rows ({first}{more}) are empty in every matrix; each is"),
        };
        self.notes.push(("stiffness", format!("{subject} held at zero, and keeps its number")));
    }

    fn matrices(
        &mut self,
        Rows { massive, massless, held }: Rows,
        damping: Csr,
        support_mass: Csr,
        recognises_rayleigh: bool,
    ) -> Result<Matrices> {
        let rows = self.mass.rows();
        let kept_mass = self.mass.select(&massive, &massive);
        let suspect = match validate::sign(&kept_mass, &self.factoriser)? {
            Sign::Definite => None,
            Sign::Singular(i) => Some(massive[i] as usize),
            Sign::Indefinite(i) => {
                return Err(Error::Indefinite { matrix: "mass", row: massive[i] as usize + 1 });
            }
        };
        let springs = (!held.is_empty()).then(|| self.stiffness.clone().with_unit_diagonal(&held));
        let supported = springs.as_ref().unwrap_or(&self.stiffness);
        let rounding = rounding_of(&self.stiffness.values);
        let mut is_stiffness_definite =
            validate::semi_definite("stiffness", supported, rounding, &self.factoriser)?;
        let mechanisms = match suspect.filter(|_| !is_stiffness_definite) {
            Some(_) => Mechanisms::find(&self.mass, supported, &self.factoriser)?,
            None => Mechanisms::default(),
        };
        let braced = (!mechanisms.rows.is_empty()).then(|| mechanisms.held(supported));
        if let Some(braced) = &braced {
            is_stiffness_definite =
                validate::semi_definite("stiffness", braced, rounding, &self.factoriser)?;
        }
        let supported = braced.as_ref().unwrap_or(supported);
        let singular = suspect.map(|suspect| {
            let (stiffness, is_definite) = (supported.clone(), is_stiffness_definite);
            SingularMass::new(&self.mass, stiffness, is_definite, suspect, &self.factoriser)
        });
        let mut singular = singular.transpose()?;
        let damping = self.damping(damping, recognises_rayleigh, singular.as_mut())?;

        let (mass, unknowns) = match &singular {
            None => (kept_mass, massive.len()),
            Some(method) => {
                let rank = method.root.pivots.len();
                self.note_singular_mass(rank, rows - held.len(), method.root.largest_remainder);
                (Csr::from_diagonal(vec![1.0; rank]), rank)
            }
        };
        let (rayleigh, is_damped) = match &damping {
            Damping::Rayleigh(coefficients) => (Some(*coefficients), true),
            Damping::Entries(entries) => (None, (0..rows).any(|row| entries.touches(row))),
        };
        let is_stiffness_diagonal =
            singular.is_none() && massless.is_empty() && self.stiffness.is_diagonal();
        let damping = match damping {
            Damping::Entries(entries) if singular.is_none() => entries.select(&massive, &massive),
            // Explicit steps need the entries of a diagonal C.
            Damping::Rayleigh([alpha, 0.0]) if mass.is_diagonal() => {
                Csr::combine(unknowns, &[(alpha, &mass)])
            }
            Damping::Rayleigh([alpha, beta]) if mass.is_diagonal() && is_stiffness_diagonal => {
                let stiffness = self.stiffness.select(&massive, &massive);
                Csr::combine(unknowns, &[(alpha, &mass), (beta, &stiffness)])
            }
            _ => Csr::with_capacity(0),
        };

        let mut stiffness = std::mem::replace(&mut self.stiffness, Csr::with_capacity(0));
        if let Some(row) = mechanisms.rows.first() {
            stiffness = mechanisms.held(&stiffness);
            let (count, row) = (mechanisms.rows.len(), row + 1);
            let note = format!(
                "{count} of the motions without mass, one of them through row {row}, have no \
                 stiffness either, as an hourglass mode may; they are held at zero"
            );
            self.notes.push(("stiffness", note));
        }
        let method = match singular {
            Some(method) => Some(Method::SingularMass(Arc::new(method))),
            None if unknowns == rows => None,
            None => {
                if !massless.is_empty() {
                    let count = massless.len();
                    let note = format!("{count} of {rows} unknowns have no mass; {CONDENSED}");
                    self.notes.push(("mass", note));
                }
                let method = ZeroRows::new(&stiffness, massive, massless, &self.factoriser)?;
                Some(Method::ZeroRows(Box::new(method)))
            }
        };
        Ok(Matrices {
            across: None,
            unknowns,
            mass: Matrix::mass(mass),
            damping: Matrix::damping(damping),
            stiffness: match method {
                None => Stiffness::Assembled(stiffness),
                Some(method) => {
                    let condensation =
                        Condensation { method, held, mechanisms, stiffness, support_mass };
                    Stiffness::Condensed(Box::new(condensation))
                }
            },
            rayleigh,
            is_damped,
            is_stiffness_definite,
            notes: std::mem::take(&mut self.notes),
        })
    }

    fn note_singular_mass(&mut self, rank: usize, rows: usize, remainder: f64) {
        let mut note = format!(
            "the mass matrix has rank {rank} of {rows}, so {} motions have no mass; {CONDENSED}",
            rows - rank
        );
        if remainder > 0.0 {
            note += &format!(
                ". What rounding left of their mass, up to {remainder:.1e} of the diagonal, is \
                 taken as zero, and the bound is for that matrix"
            );
        }
        self.notes.push(("mass", note));
    }

    /// C as it is if it can be used so, and otherwise what rounding may have made it of.
    fn damping(
        &mut self,
        given: Csr,
        recognises_rayleigh: bool,
        mut singular: Option<&mut SingularMass>,
    ) -> Result<Damping> {
        if given.values.iter().all(|&value| value == 0.0) {
            return Ok(Damping::Entries(given));
        }
        let rounding = rounding_of(&given.values);
        if recognises_rayleigh && let Some(fit) = self.with(&given).rayleigh(rounding) {
            return Ok(self.accept(fit));
        }
        match self.check_damping(&given, singular.as_deref_mut()) {
            Err(Error::Indefinite { .. } | Error::DampedMassless { .. }) => {}
            outcome => return outcome.map(|()| Damping::Entries(given)),
        }
        let is_rounding = self.with(&given).rows_of_rounding();
        let cleared = given.filtered(|i, j| !is_rounding[i] && !is_rounding[j]);
        let dropped = given.entries().filter(|&(i, ..)| is_rounding[i]).map(|entry| entry.2.abs());
        if let Some(largest) = dropped.reduce(f64::max) {
            let count = is_rounding.iter().filter(|&&is| is).count();
            let note = format!(
                "{count} of the damping matrix's rows hold only rounding, up to {largest:.1e}, \
                 and are taken as zero"
            );
            self.notes.push(("damping", note));
        }
        let refusal = match self.check_damping(&cleared, singular) {
            Ok(()) => return Ok(Damping::Entries(cleared)),
            Err(refusal) => refusal,
        };
        let others = [&self.mass, &self.stiffness].map(|matrix| rounding_of(&matrix.values));
        let coarsest = others.into_iter().fold(rounding.max(FILE_ROUNDING), f64::max);
        let fit = self.with(&cleared).rayleigh(coarsest).ok_or(refusal)?;
        Ok(self.accept(fit))
    }

    fn with<'a>(&'a self, damping: &'a Csr) -> Given<'a> {
        Given { mass: &self.mass, stiffness: &self.stiffness, damping }
    }

    fn accept(&mut self, Fit { coefficients: [alpha, beta], misfit }: Fit) -> Damping {
        let note = format!(
            "the damping matrix is Rayleigh's, C = {alpha:.6e} M + {beta:.6e} K, within \
             {misfit:.1e} of its diagonal; the run and its bound are for exactly that sum"
        );
        self.notes.push(("damping", note));
        Damping::Rayleigh([alpha, beta])
    }

    fn check_damping(&self, damping: &Csr, singular: Option<&mut SingularMass>) -> Result<()> {
        validate::semi_definite(
            "damping",
            damping,
            rounding_of(&damping.values),
            &self.factoriser,
        )?;
        let is_at_fault = |&row: &usize| damping.touches(row) && !self.mass.touches(row);
        if let Some(row) = (0..damping.rows()).find(is_at_fault) {
            return Err(Error::DampedMassless { row: row + 1 });
        }
        singular.map_or(Ok(()), |method| method.set_damping(damping))
    }
}

const CONDENSED: &str = "they are condensed, and recovered in the output";
