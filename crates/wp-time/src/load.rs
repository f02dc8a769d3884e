use std::fmt;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use crate::field::{Field, each_entry};
use crate::sample::{Pages, Rows};
use crate::vector::{add_scaled, check, check_sparse, dot};
use crate::{Enclosure, Error, LocalField, Result, Signal};

/// The right-hand side b(t): a sum of fixed vectors times [`Signal`]s.
///
/// Rows of a matrix problem that have no mass are not stepped, so a load on one is condensed:
///
#[cfg_attr(feature = "fem", doc = "```")]
#[cfg_attr(not(feature = "fem"), doc = "```ignore")]
/// use wp_fem::Operator;
/// use wp_time::ndarray::array;
/// use wp_time::{Grid, Load, Scheme, Signal, Stepper};
///
/// // A unit mass hangs on two springs of stiffness 2 in series. A force of 2 pulls at their joint.
/// let [mass, stiffness] = [array![[0.0, 0.0], [0.0, 1.0]], array![[4.0, -2.0], [-2.0, 2.0]]]
///     .map(|matrix| sprs::CsMat::csr_from_dense(matrix.view(), 0.0));
/// let operator = Operator::from_matrices(mass, stiffness, None)?;
/// let (rows, force) = (operator.condensation().expect("a row has no mass"), [2.0, 0.0]);
///
/// let load = Load::new().with(rows.condense(&force), Signal::constant(1.0));
/// let grid = Grid::uniform(1.0, 1000)?;
/// let mut stepper = Stepper::builder(operator.clone(), Scheme::cosine(0.25)?, grid).load(load).build()?;
/// stepper.advance(1000)?;
///
/// let u = rows.recover(&stepper.displacement(), Some(&force));
/// let exact = 1.0 - 1.0_f64.cos();
/// assert!((u[1] - exact).abs() < 1e-6 && (u[0] - (1.0 + exact) / 2.0).abs() < 1e-6);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Default)]
pub struct Load {
    terms: Vec<(Arc<LoadVector>, Signal)>,
    fields: Vec<Field>,
    /// Made when it is first needed, for all clones.
    rows: Arc<OnceLock<Rows>>,
}

impl Load {
    /// No load.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds `vector` times `signal`.
    #[must_use]
    pub fn with(self, vector: Vec<f64>, signal: Signal) -> Self {
        let (len, nonzeros) = (vector.len(), vector.iter().filter(|&&x| x != 0.0).count());
        let entries = if nonzeros < len / 4 {
            let entries = vector.into_iter().enumerate().filter(|entry| entry.1 != 0.0).collect();
            Entries::Sparse { entries, len: Some(len) }
        } else {
            Entries::Dense(vector)
        };
        self.with_term(entries, signal)
    }

    /// Adds a vector, given as pairs of an unknown and a value, times `signal`.
    #[must_use]
    pub fn with_sparse(self, mut entries: Vec<(usize, f64)>, signal: Signal) -> Self {
        entries.sort_by_key(|entry| entry.0);
        self.with_term(Entries::Sparse { entries, len: None }, signal)
    }

    fn with_term(mut self, entries: Entries, signal: Signal) -> Self {
        self.terms.push((Arc::new(LoadVector(entries)), signal));
        Self { rows: Arc::default(), ..self }
    }

    /// Adds a load that is no such product: `add(t, b)` adds its value at t to `b`.
    ///
    /// The error bounds then sample the whole load several times a step, and need extra
    /// products and solves. [`Load::with_local_field`] is far faster.
    #[must_use]
    pub fn with_field(self, add: impl Fn(f64, &mut [f64]) + Send + Sync + 'static) -> Self {
        self.with_fallible_field(never_failing(add))
    }

    /// Like [`Load::with_field`], for a field that can fail. Its error comes back unchanged from
    /// the step that needs the value.
    #[must_use]
    pub fn with_fallible_field(
        mut self,
        add: impl Fn(f64, &mut [f64]) -> Result<()> + Send + Sync + 'static,
    ) -> Self {
        self.fields.push(Field::Dense(Arc::new(add), None));
        self
    }

    /// Like [`Load::with_field`], for a load whose part of the error bounds is proven.
    ///
    /// `misfit(times, negligible)` gets up to seven increasing times, from the start of a step to
    /// its end. Let p be the polynomial through the vectors that `add` gives at those times, and
    /// r = b − p. It returns an upper bound on the mean of √(rᵀM⁻¹r) over the step, or infinity if
    /// it has none. A bound below `negligible` is not worth improving. Where the unknowns are
    /// shared among processes, each returns the bound for the whole vector.
    #[must_use]
    pub fn with_enclosed_field(
        self,
        add: impl Fn(f64, &mut [f64]) + Send + Sync + 'static,
        misfit: impl Fn(&[f64], f64) -> f64 + Send + Sync + 'static,
    ) -> Self {
        self.with_fallible_enclosed_field(never_failing(add), misfit)
    }

    /// Like [`Load::with_enclosed_field`], for a field that can fail.
    #[must_use]
    pub fn with_fallible_enclosed_field(
        mut self,
        add: impl Fn(f64, &mut [f64]) -> Result<()> + Send + Sync + 'static,
        misfit: impl Fn(&[f64], f64) -> f64 + Send + Sync + 'static,
    ) -> Self {
        self.fields.push(Field::Dense(Arc::new(add), Some(Arc::new(misfit))));
        self
    }

    /// Like [`Load::with_enclosed_field`], and far faster for a field that acts on few unknowns at
    /// a time.
    #[must_use]
    pub fn with_local_field(mut self, field: impl LocalField + 'static) -> Self {
        self.fields.push(Field::Local(Arc::new(field)));
        self
    }

    /// Whether every field came from [`Load::with_enclosed_field`] or [`Load::with_local_field`].
    pub fn are_fields_enclosed(&self) -> bool {
        self.fields.iter().all(Field::is_enclosed)
    }

    /// The sum of the fields' misfits; infinite unless [`Load::are_fields_enclosed`].
    pub fn field_misfit(&self, times: &[f64], negligible: f64) -> f64 {
        self.fields.iter().map(|field| field.misfit(times, negligible)).sum()
    }

    /// The [enclosure](LocalField::enclosure) of each field.
    #[doc(hidden)]
    pub fn field_enclosures(&self, from: f64, to: f64) -> impl Iterator<Item = Option<Enclosure>> {
        self.fields.iter().map(move |field| field.enclosure(from, to))
    }

    /// Overwrites `values` with the fields at `time`, which must be finite.
    #[doc(hidden)]
    pub fn sample_fields(&self, time: f64, values: &mut Pages) -> Result<()> {
        if self.fields.iter().any(Field::is_dense) {
            values.write_all(|sum| self.try_add_fields_to(time, sum))?;
        } else {
            values.clear();
            for field in &self.fields {
                if let Field::Local(field) = field {
                    each_entry(&**field, time, values.unknowns(), |at, it| {
                        values.add_entry(at, it)
                    })?;
                }
            }
        }
        if values.is_finite() { Ok(()) } else { Err(Error::LoadNotFinite { time }) }
    }

    /// Adds b(`time`) to `sum`, which has one entry for each unknown.
    pub fn try_add_to(&self, time: f64, sum: &mut [f64]) -> Result<()> {
        for (vector, signal) in self.terms() {
            vector.add_to(0, sum, signal.try_value(time)?);
        }
        self.try_add_fields_to(time, sum)
    }

    /// [`Load::try_add_to`] for a load that cannot fail. One that does gives NaN.
    pub fn add_to(&self, time: f64, sum: &mut [f64]) {
        if self.try_add_to(time, sum).is_err() {
            sum.fill(f64::NAN);
        }
    }

    /// Adds the fields alone at `time` to `sum`.
    pub fn try_add_fields_to(&self, time: f64, sum: &mut [f64]) -> Result<()> {
        self.fields.iter().try_for_each(|field| field.add_to(time, sum))
    }

    /// [`Load::try_add_fields_to`] for fields that cannot fail. One that does gives NaN.
    pub fn add_fields_to(&self, time: f64, sum: &mut [f64]) {
        if self.try_add_fields_to(time, sum).is_err() {
            sum.fill(f64::NAN);
        }
    }

    /// The fixed vectors with their signals, in the order in which they were added.
    pub fn terms(&self) -> impl ExactSizeIterator<Item = (&LoadVector, &Signal)> + Clone {
        self.terms.iter().map(|(vector, signal)| (&**vector, signal))
    }

    /// The vector of one of the [`Load::terms`].
    #[doc(hidden)]
    #[inline]
    pub fn vector(&self, term: usize) -> &LoadVector {
        &self.terms[term].0
    }

    /// The signal of one of the [`Load::terms`].
    #[doc(hidden)]
    #[inline]
    pub fn signal(&self, term: usize) -> &Signal {
        &self.terms[term].1
    }

    /// The terms' vectors by unknown.
    #[doc(hidden)]
    #[inline]
    pub fn rows(&self) -> &Rows {
        self.rows.get_or_init(|| Rows::of(self))
    }

    /// Whether some of the load is no vector times a signal.
    pub fn has_field(&self) -> bool {
        !self.fields.is_empty()
    }

    /// Whether it has neither terms nor fields.
    pub fn is_empty(&self) -> bool {
        self.terms.is_empty() && self.fields.is_empty()
    }

    pub(crate) fn check(&self, unknowns: usize) -> Result<()> {
        self.terms().try_for_each(|(vector, _)| vector.check(unknowns))
    }
}

fn never_failing(add: impl Fn(f64, &mut [f64])) -> impl Fn(f64, &mut [f64]) -> Result<()> {
    move |time, sum| {
        add(time, sum);
        Ok(())
    }
}

impl fmt::Debug for Load {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Load").field("terms", &self.terms.len()).finish_non_exhaustive()
    }
}

/// The fixed vector of one term of a [`Load`].
#[derive(Debug)]
pub struct LoadVector(Entries);

#[derive(Debug)]
enum Entries {
    Dense(Vec<f64>),
    Sparse { entries: Vec<(usize, f64)>, len: Option<usize> },
}

impl LoadVector {
    /// Adds `factor` times this vector to a `block` of another, which begins at the unknown `start`.
    pub fn add_to(&self, start: usize, block: &mut [f64], factor: f64) {
        match &self.0 {
            Entries::Dense(values) => add_scaled(block, factor, &values[start..]),
            Entries::Sparse { entries, .. } => within(entries, start..start + block.len())
                .iter()
                .for_each(|&(unknown, value)| block[unknown - start] += factor * value),
        }
    }

    /// The inner product with a `block` of another vector, which begins at the unknown `start`.
    pub fn dot(&self, start: usize, block: &[f64]) -> f64 {
        let range = start..start + block.len();
        match &self.0 {
            Entries::Dense(values) => dot(&values[range], block),
            Entries::Sparse { entries, .. } => {
                within(entries, range).iter().map(|&(at, value)| value * block[at - start]).sum()
            }
        }
    }

    /// Its entries by unknown, unless it stores all unknowns.
    #[doc(hidden)]
    #[inline]
    pub fn sparse(&self) -> Option<&[(usize, f64)]> {
        match &self.0 {
            Entries::Dense(_) => None,
            Entries::Sparse { entries, .. } => Some(entries),
        }
    }

    fn check(&self, unknowns: usize) -> Result<()> {
        let name = "a load vector";
        match &self.0 {
            Entries::Dense(values) => check(name, values, unknowns),
            Entries::Sparse { len: Some(len), .. } if *len != unknowns => {
                Err(Error::invalid(format!("{name} has {len} entries for {unknowns} unknowns")))
            }
            Entries::Sparse { entries, .. } => check_sparse(name, entries, unknowns),
        }
    }
}

fn within(entries: &[(usize, f64)], range: Range<usize>) -> &[(usize, f64)] {
    let from_start = &entries[entries.partition_point(|entry| entry.0 < range.start)..];
    &from_start[..from_start.partition_point(|entry| entry.0 < range.end)]
}
