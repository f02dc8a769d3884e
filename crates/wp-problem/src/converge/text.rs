//! A study as plain text: a table, and what its columns hold.

use std::fmt;

use super::{Direction, Dominant, Reference, Study};
use crate::text::rounded_up;

impl Study {
    /// Which errors the `error` column holds.
    fn error_meaning(&self) -> &'static str {
        match (self.reference, self.direction) {
            (Reference::Exact, _) if self.on_mesh => {
                "against [exact]: space and time error together, so it can be above the bound"
            }
            (Reference::Exact, _) => "against [exact]: the time error",
            (Reference::Finest, Direction::Time) => "against the finest level: the time error only",
            (Reference::Finest, Direction::Space) => {
                "against the finest level: the space error, as the time errors nearly cancel"
            }
            (Reference::Finest, Direction::Both) => {
                "against the finest level: space and time error together, so it can be above the bound"
            }
        }
    }

    fn table(&self) -> Vec<Vec<String>> {
        let size = |value: Option<f64>| value.map_or("-".into(), |value| format!("{value:.3e}"));
        let order = |value: Option<f64>| value.map_or("-".into(), |value| format!("{value:.2}"));
        let header =
            ["level", "unknowns", "steps", "bound", "EOC", "error", "EOC", "space estimate"];
        let mut rows = vec![header.map(String::from).to_vec()];
        rows.extend(self.levels.iter().enumerate().map(|(index, level)| {
            vec![
                index.to_string(),
                level.dofs.to_string(),
                level.steps.to_string(),
                size(rounded_up(level.bound).parse().ok()),
                order(level.bound_eoc),
                size(level.error),
                order(level.error_eoc),
                size(level.space_error_estimate),
            ]
        }));
        if self.direction == Direction::Time {
            rows.iter_mut().for_each(|row| row.truncate(header.len() - 1));
        }
        rows
    }

    /// A sentence for each stretch of levels on which the same error dominates.
    fn write_verdict(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut first = 0;
        for stretch in self.levels.chunk_by(|one, next| one.dominant == next.dominant) {
            let place = match stretch.len() {
                1 => format!("On level {first}"),
                all if all == self.levels.len() => "On all levels".into(),
                count => format!("On levels {first} to {}", first + count - 1),
            };
            first += stretch.len();
            match stretch[0].dominant {
                Some(Dominant::Space) => {
                    writeln!(
                        f,
                        "{place} the space error dominates: refine the mesh or raise the degree."
                    )?;
                }
                Some(Dominant::Time) => {
                    writeln!(
                        f,
                        "{place} the time error dominates, as far as its bound tells: shorten the step."
                    )?;
                }
                None if self.on_mesh && self.direction == Direction::Time => {
                    writeln!(
                        f,
                        "This study does not see the space error; --in space estimates it."
                    )?;
                }
                None => {}
            }
        }
        Ok(())
    }
}

impl fmt::Display for Study {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&crate::text::columns(&self.table()))?;
        writeln!(f, "\nbound: guaranteed, on the time error only, in the energy norm.")?;
        writeln!(
            f,
            "error: the largest at {} times, {}.",
            self.sample_times,
            self.error_meaning()
        )?;
        if self.reference == Reference::Finest {
            writeln!(
                f,
                "  The finest level has an error of its own, which can raise the last EOC."
            )?;
        }
        if self.direction != Direction::Time {
            writeln!(
                f,
                "space estimate: from the change between meshes; an estimate, not a bound."
            )?;
        }
        self.write_verdict(f)?;
        self.caveats.iter().try_for_each(|caveat| writeln!(f, "caveat: {caveat}"))?;
        self.notes.iter().try_for_each(|note| writeln!(f, "note: {note}"))
    }
}
