//! The modes in plain words.

use std::fmt;

use super::ModesSummary;
use crate::text::{columns, rounded, rounded_to, rounded_up};

const DIGITS: usize = 7;

pub(super) fn covers(is_proven: bool, is_mesh: bool) -> String {
    let system = if is_mesh { "this mesh" } else { "the given matrices" };
    let frequencies = if is_proven {
        format!(
            "It is proven, apart from rounding, that each frequency of {system} lies in its \
             interval, and that no mode is missing."
        )
    } else {
        format!("The frequencies of {system} are estimates.")
    };
    let mesh = if is_mesh { " The mesh's own error is not in the intervals." } else { "" };
    format!("{frequencies}{mesh} Shapes, effective masses and damping ratios are estimates.")
}

impl ModesSummary {
    fn row(&self, mode: usize) -> Vec<String> {
        let frequency = self.frequencies[mode];
        let shown = rounded_to(frequency, DIGITS);
        let percent = |share: f64| {
            if share.is_finite() { format!("{:.2} %", 100.0 * share) } else { "-".to_owned() }
        };
        let mut row = vec![(mode + 1).to_string(), shown.clone()];
        row.extend(self.intervals.as_ref().map(|intervals| {
            let ([low, high], shown) = (intervals[mode], shown.parse().unwrap_or(frequency));
            rounded_up((high - shown).max(shown - low))
        }));
        row.push(if frequency > 0.0 { rounded(frequency.recip()) } else { "rigid".to_owned() });
        row.extend(self.damping_ratios.as_ref().map(|ratios| percent(ratios[mode])));
        for it in &self.directions {
            let mass = it.effective_masses[mode];
            // What symmetry makes zero is rounding.
            row.push(rounded(if mass < 1e-14 * it.total_mass { 0.0 } else { mass }));
            row.push(percent(it.cumulative_shares[mode]));
        }
        row
    }
}

impl fmt::Display for ModesSummary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names = [
            ("mode", true),
            ("frequency", true),
            ("within", self.proven),
            ("period", true),
            ("damping", self.damping_ratios.is_some()),
        ];
        let mut header: Vec<_> = names.iter().filter(|it| it.1).map(|it| it.0.to_owned()).collect();
        for direction in &self.directions {
            header.extend([format!("effective mass, {}", direction.name), "so far".to_owned()]);
        }
        let rows = (0..self.frequencies.len()).map(|mode| self.row(mode));
        writeln!(f, "{}", columns(&std::iter::once(header).chain(rows).collect::<Vec<_>>()))?;
        writeln!(f, "{}", self.covers)?;
        self.notes.iter().try_for_each(|note| writeln!(f, "note: {note}"))
    }
}
