use std::borrow::Cow;
use std::collections::BTreeMap;

use crate::{Error, Grid, Result};

/// Where a run stands, detached from it: named arrays that a new run of the same problem can go
/// on from, bit for bit.
///
/// A *vector* has one entry for each unknown, and is borrowed from the run until
/// [`State::into_owned`]. *Scalars* are the same on every process. The methods of order 2 save these:
///
/// | name | kind | holds |
/// |---|---|---|
/// | `scheme`, `grid` | scalars | q, and each step with its count; a run with others refuses the state |
/// | `newest_level` | scalar | the n of the newest time level |
/// | `predicted.displacement`, `.velocity`, `.momentum` | vectors | U, V and MV of the next level, less their share of its acceleration |
/// | `level.AGE.acceleration`, `.inertia`, `.stiffness`, `.field` | vectors | a, Ma, Ka and the load's fields, AGE levels before the newest |
/// | `level.AGE.signals`, `.energies` | scalars | the value of each signal; UᵀKU and VᵀMV |
/// | `lead.sums` | scalars | on several processes, which keep one more level: the sums that were made for a bound |
///
/// What a run has no use for is left out. The methods of order 4 save `scheme` as [4, 0] if
/// explicit and [4, 1] if implicit, `grid`, and levels of their own. `wp-apost` adds its tallies.
///
/// ```
/// use wp_time::ndarray::array;
/// use wp_time::{DenseSystem, Grid, Scheme, Stepper};
///
/// let oscillator = DenseSystem::new(array![[1.0]], array![[4.0]])?;
/// let builder = |grid| Stepper::builder(oscillator.clone(), Scheme::leap_frog(), grid);
/// let mut first = builder(Grid::uniform(1.0, 100)?).velocity(vec![1.0]).build()?;
/// first.advance(40)?;
///
/// let mut second = builder(first.grid().clone()).build()?;
/// second.restore(&first.save())?;
/// first.advance(60)?;
/// second.advance(60)?;
/// assert_eq!(second.displacement(), first.displacement());
/// # Ok::<(), wp_time::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
pub struct State<'a> {
    scalars: BTreeMap<String, Vec<f64>>,
    vectors: BTreeMap<String, Cow<'a, [f64]>>,
}

impl<'a> State<'a> {
    /// A state without arrays, to fill from a file.
    pub fn new() -> Self {
        Self::default()
    }

    /// The same state with its own copy of the vectors, so that the run can move on.
    pub fn into_owned(self) -> State<'static> {
        let owned = self.vectors.into_iter().map(|(name, it)| (name, Cow::Owned(it.into_owned())));
        State { scalars: self.scalars, vectors: owned.collect() }
    }

    /// Adds or replaces an array of scalars.
    pub fn set_scalars(&mut self, name: impl Into<String>, values: impl Into<Vec<f64>>) {
        self.scalars.insert(name.into(), values.into());
    }

    /// Adds or replaces a vector.
    pub fn set_vector(&mut self, name: impl Into<String>, values: impl Into<Cow<'a, [f64]>>) {
        self.vectors.insert(name.into(), values.into());
    }

    /// The scalars of this name.
    pub fn scalars(&self, name: &str) -> Option<&[f64]> {
        self.scalars.get(name).map(Vec::as_slice)
    }

    /// The vector of this name.
    pub fn vector(&self, name: &str) -> Option<&[f64]> {
        self.vectors.get(name).map(|values| &values[..])
    }

    /// All arrays of scalars, in the order of their names.
    pub fn all_scalars(&self) -> impl Iterator<Item = (&str, &[f64])> {
        self.scalars.iter().map(|(name, values)| (&name[..], &values[..]))
    }

    /// All vectors, in the order of their names.
    pub fn all_vectors(&self) -> impl Iterator<Item = (&str, &[f64])> {
        self.vectors.iter().map(|(name, values)| (&name[..], &values[..]))
    }

    /// Copies the scalars of this name to `out`. It is an error if they are not there, or do not fit.
    pub fn read_scalars(&self, name: &str, out: &mut [f64]) -> Result<()> {
        fitting(name, self.scalars(name), out.len()).map(|values| out.copy_from_slice(values))
    }

    /// Likewise for a vector.
    pub fn read_vector(&self, name: &str, out: &mut [f64]) -> Result<()> {
        fitting(name, self.vector(name), out.len()).map(|values| out.copy_from_slice(values))
    }

    /// The one scalar of this name, which must be a whole number within `range`.
    pub fn read_count(&self, name: &str, range: std::ops::RangeInclusive<usize>) -> Result<usize> {
        let value = fitting(name, self.scalars(name), 1)?[0];
        if value == (value as usize) as f64 && range.contains(&(value as usize)) {
            return Ok(value as usize);
        }
        Err(Error::invalid(format!("the state's `{name}` cannot be {value} in this run")))
    }

    /// Names the run's scheme and grid.
    pub(crate) fn set_identity(&mut self, scheme: &[f64], grid: &Grid) {
        identity(scheme, grid)
            .into_iter()
            .for_each(|(name, values)| self.set_scalars(name, values));
    }

    /// Refuses a state of another scheme or grid.
    pub(crate) fn check_identity(&self, scheme: &[f64], grid: &Grid) -> Result<()> {
        match identity(scheme, grid).iter().find(|(name, own)| self.scalars(name) != Some(own)) {
            Some((name, _)) => {
                Err(Error::invalid(format!("the state is of a run with another {name}")))
            }
            None => Ok(()),
        }
    }

    /// Refuses a state that lacks an array of `own`.
    pub(crate) fn check_covers(&self, own: &State<'_>) -> Result<()> {
        let scalars = own.all_scalars().map(|(name, own)| (name, self.scalars(name), own.len()));
        let vectors = own.all_vectors().map(|(name, own)| (name, self.vector(name), own.len()));
        scalars
            .chain(vectors)
            .try_for_each(|(name, found, len)| fitting(name, found, len).map(drop))
    }
}

fn identity(scheme: &[f64], grid: &Grid) -> [(&'static str, Vec<f64>); 2] {
    let stretches = grid.stretches().into_iter().flat_map(|(k, count)| [k, count as f64]);
    [("scheme", scheme.to_vec()), ("grid", stretches.collect())]
}

fn fitting<'v>(name: &str, found: Option<&'v [f64]>, len: usize) -> Result<&'v [f64]> {
    found.filter(|values| values.len() == len).ok_or_else(|| {
        Error::invalid(format!("the state is of another run: it has no `{name}` of {len} values"))
    })
}

/// Overwrites its second argument with the saved vector that its first names.
pub type ReadVector<'a> = dyn FnMut(&str, &mut [f64]) -> Result<()> + 'a;
