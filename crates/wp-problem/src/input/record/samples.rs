//! What reading a record gives.

/// What a sensor on the ground measures.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Quantity {
    Acceleration,
    Velocity,
    Displacement,
}

impl Quantity {
    pub fn name(self) -> &'static str {
        ["acceleration", "velocity", "displacement"][self as usize]
    }

    /// The quantity that a word such as `VELOC` names.
    pub(super) fn named(word: &str) -> Option<Self> {
        let word = word.to_lowercase();
        let starts =
            [("acc", Self::Acceleration), ("vel", Self::Velocity), ("disp", Self::Displacement)];
        starts.into_iter().find(|(start, _)| word.starts_with(start)).map(|(_, quantity)| quantity)
    }

    pub(super) fn of_unit(unit: &str) -> Option<Self> {
        const LENGTHS: [&str; 9] = ["m", "cm", "mm", "um", "µm", "nm", "in", "inch", "ft"];
        let unit = unit.to_lowercase().replace("sec", "s").replace([' ', '^', '*'], "");
        let (length, per) = unit.split_once('/').unwrap_or((&unit, ""));
        match per {
            _ if ["g", "gal"].contains(&length) => Some(Self::Acceleration),
            _ if !LENGTHS.contains(&length) => None,
            "" => Some(Self::Displacement),
            "s" => Some(Self::Velocity),
            "s2" | "s²" | "s/s" => Some(Self::Acceleration),
            _ => None,
        }
    }

    /// The name, unless this is an acceleration.
    pub(super) fn as_motion(self) -> Option<&'static str> {
        (self != Self::Acceleration).then(|| self.name())
    }
}

/// At least two finite samples, at increasing times.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Record {
    /// In seconds, if the file names a unit of time.
    pub times: Vec<f64>,
    pub values: Vec<f64>,
    /// The values' unit, as the file gives it. They are never converted to another.
    pub unit: Option<String>,
    /// "velocity" or "displacement" if the header says so: not a ground acceleration, then.
    pub motion: Option<&'static str>,
    /// The header's factor from the file's counts to `unit`. The values include it.
    pub factor: Option<f64>,
    /// The format, the channel, and whatever else decided the reading.
    pub remarks: Vec<String>,
    /// Each starts with the file's name.
    pub warnings: Vec<String>,
    /// How the first release went wrong, if it read this file with these keys.
    pub misread: Option<&'static str>,
}

/// `count` times from 0.
pub(super) fn even_times(count: usize, interval: f64) -> Vec<f64> {
    (0..count).map(|sample| sample as f64 * interval).collect()
}

/// Whether these could be times that are `interval` apart, printed with few digits.
pub(super) fn are_spaced_by(times: impl Iterator<Item = f64> + Clone, interval: f64) -> bool {
    let mut steps = times.clone().zip(times.skip(1)).peekable();
    steps.peek().is_some() && steps.all(|(a, b)| (b - a - interval).abs() <= 0.25 * interval)
}
