//! The values that only `[damping]` takes.

use wp_fem::Modes;

use super::check::{Check, Walk};
use super::values::{Any, Count, NotNegative, read_as};

/// A mode's number, from 1.
pub type ModeNumber = Count<1, { Modes::MAX_COUNT }>;

/// Shares of critical damping, by mode. One number is a list of one.
#[derive(Clone, Debug)]
pub struct Ratios(pub Vec<NotNegative>);

read_as!(Ratios, Any<NotNegative>, |any| match any {
    Any::List(ratios) => Ok(Ratios(ratios)),
    one => (one.formula("a ratio, or a list of them")?.as_number())
        .map(|ratio| Ratios(vec![NotNegative(ratio)]))
        .ok_or_else(|| "expected a ratio, or a list of them".to_owned()),
});

impl Check for Ratios {
    fn check(&mut self, walk: &mut Walk<'_>) -> crate::Result<()> {
        let (count, most) = (self.0.len(), Modes::MAX_COUNT);
        walk.refuse(
            (!(1..=most).contains(&count))
                .then(|| format!("needs 1 to {most} ratios, not {count}")),
        )?;
        self.0.iter_mut().try_for_each(|ratio| ratio.check(walk))
    }
}
