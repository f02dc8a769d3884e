//! The parts of a load that are no vector times a signal.

use std::sync::Arc;

use crate::{Enclosure, Error, Result};

/// A load that acts on few unknowns at a time, such as a moving source. A step then costs no more
/// than those unknowns. See [`Load::with_local_field`](crate::Load::with_local_field).
///
/// ```
/// use wp_time::{Load, LocalField, Result};
///
/// /// A unit force that moves on by one unit mass in each unit of time.
/// struct Wheel;
///
/// impl LocalField for Wheel {
///     fn entries(&self, time: f64, add: &mut dyn FnMut(&[(usize, f64)])) -> Result<()> {
///         add(&[(time as usize, 1.0 - time.fract()), (time as usize + 1, time.fract())]);
///         Ok(())
///     }
///     fn misfit(&self, times: &[f64], _negligible: f64) -> f64 {
///         // It is linear between the masses. Otherwise it moves at the speed √2, and a
///         // polynomial through the times is less than 3 times as large as its samples.
///         let (from, to) = (times[0], times[times.len() - 1]);
///         if to <= from.floor() + 1.0 { 1e-14 } else { 2.0 * 2.0_f64.sqrt() * (to - from) }
///     }
/// }
///
/// let mut force = [0.0; 4];
/// Load::new().with_local_field(Wheel).try_add_to(1.25, &mut force)?;
/// assert_eq!(force, [0.0, 0.75, 0.25, 0.0]);
/// # Ok::<(), wp_time::Error>(())
/// ```
#[allow(clippy::type_complexity, reason = "an alias would hide what `add` takes")]
pub trait LocalField: Send + Sync {
    /// Shows `add` the load at `time`, as pairs of an unknown and a value, in any order and in as
    /// many calls as suit. Values of one unknown add up.
    fn entries(&self, time: f64, add: &mut dyn FnMut(&[(usize, f64)])) -> Result<()>;

    /// As in [`Load::with_enclosed_field`](crate::Load::with_enclosed_field), with p through the
    /// values of [`LocalField::entries`]. Whatever those leave out of the load belongs in it.
    fn misfit(&self, times: &[f64], negligible: f64) -> f64;

    /// Bounds between two times, with the norm √(bᵀM⁻¹b) in place of the absolute value. Its range
    /// is ± the largest norm. Its Taylor terms may be those of a smooth part, if its rounding
    /// covers how far both the load and [`LocalField::entries`] are from that part.
    ///
    /// With it, the bounds fit one polynomial to many steps, and ask for no misfit on those.
    fn enclosure(&self, _from: f64, _to: f64) -> Option<Enclosure> {
        None
    }
}

type Add = Arc<dyn Fn(f64, &mut [f64]) -> Result<()> + Send + Sync>;
type Misfit = Arc<dyn Fn(&[f64], f64) -> f64 + Send + Sync>;

#[derive(Clone)]
pub(crate) enum Field {
    /// It writes to a whole vector.
    Dense(Add, Option<Misfit>),
    Local(Arc<dyn LocalField>),
}

impl Field {
    pub fn is_dense(&self) -> bool {
        matches!(self, Self::Dense(..))
    }

    pub fn is_enclosed(&self) -> bool {
        !matches!(self, Self::Dense(_, None))
    }

    pub fn misfit(&self, times: &[f64], negligible: f64) -> f64 {
        match self {
            Self::Dense(_, Some(misfit)) => misfit(times, negligible),
            Self::Dense(_, None) => f64::INFINITY,
            Self::Local(field) => field.misfit(times, negligible),
        }
    }

    pub fn enclosure(&self, from: f64, to: f64) -> Option<Enclosure> {
        match self {
            Self::Dense(..) => None,
            Self::Local(field) => field.enclosure(from, to),
        }
    }

    pub fn add_to(&self, time: f64, sum: &mut [f64]) -> Result<()> {
        match self {
            Self::Dense(add, _) => add(time, sum),
            Self::Local(field) => each_entry(&**field, time, sum.len(), |at, it| sum[at] += it),
        }
    }
}

/// Refuses an entry beyond the `unknowns`.
pub(crate) fn each_entry(
    field: &dyn LocalField,
    time: f64,
    unknowns: usize,
    mut add: impl FnMut(usize, f64),
) -> Result<()> {
    let mut beyond = None;
    field.entries(time, &mut |entries| {
        for &(unknown, value) in entries {
            if unknown < unknowns { add(unknown, value) } else { beyond = Some(unknown) }
        }
    })?;
    beyond.map_or(Ok(()), |at| {
        Err(Error::invalid(format!(
            "a field has an entry at index {at} at t = {time}, for {unknowns} unknowns"
        )))
    })
}
