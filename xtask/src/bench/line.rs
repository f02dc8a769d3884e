//! One line of the table: a figure against its target.

use std::fmt;

#[derive(Clone, Copy)]
pub enum Target {
    AtLeast(f64),
    AtMost(f64),
}

pub struct Line {
    work: String,
    /// The figure and what it comes from; or why there is none.
    measured: std::result::Result<(f64, String), &'static str>,
    target: Target,
    unit: &'static str,
}

impl Line {
    pub fn new(work: &str, value: f64, unit: &'static str, origin: String, target: Target) -> Self {
        Self { work: work.into(), measured: Ok((value, origin)), target, unit }
    }

    /// A process's peak memory, if it is known, against the `most` bytes an unknown.
    pub fn of_memory(work: &str, bytes: Option<f64>, unknowns: usize, most: f64) -> Self {
        let (work, unit, target) =
            (&format!("{work}, peak memory"), " bytes an unknown", Target::AtMost(most));
        let Some(bytes) = bytes else {
            return Self::skipped(work, "only Linux reports it", unit, target);
        };
        let origin = format!("{:.0} MB, set-up included", bytes / 1e6);
        Self::new(work, bytes / unknowns as f64, unit, origin, target)
    }

    pub fn skipped(work: &str, reason: &'static str, unit: &'static str, target: Target) -> Self {
        Self { work: work.into(), measured: Err(reason), target, unit }
    }
}

impl fmt::Display for Line {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { work, unit, .. } = self;
        // Figures are rounded against us, so that none seems to meet a target that it misses.
        let (sign, target, round): (_, _, fn(f64) -> f64) = match self.target {
            Target::AtLeast(target) => ('≥', target, f64::floor),
            Target::AtMost(target) => ('≤', target, f64::ceil),
        };
        let wanted = format!("{sign} {}{unit}", (100.0 * target).round() / 100.0);
        let (value, origin) = match &self.measured {
            Ok(measured) => measured,
            Err(reason) => return write!(f, "| {work} | {reason} | {wanted} | skipped |"),
        };
        let met = if sign == '≥' { *value >= target } else { *value <= target };
        let scale = if *value < 20.0 { 100.0 } else { 1.0 };
        let (shown, met) = (round(scale * value) / scale, if met { "yes" } else { "**no**" });
        write!(f, "| {work} | **{shown}{unit}** ({origin}) | {wanted} | {met} |")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_near_miss_is_shown_as_a_miss() {
        let line = |value, target| Line::new("work", value, " ×", "why".into(), target).to_string();
        assert_eq!(
            line(2.999, Target::AtLeast(3.0)),
            "| work | **2.99 ×** (why) | ≥ 3 × | **no** |"
        );
        assert_eq!(
            line(200.1, Target::AtMost(200.0)),
            "| work | **201 ×** (why) | ≤ 200 × | **no** |"
        );
        assert_eq!(line(0.0, Target::AtMost(0.0)), "| work | **0 ×** (why) | ≤ 0 × | yes |");
    }
}
