//! What the text above a column says: its name, its unit, and whether it is a time.

use super::quoted;

/// Units of time, with how many of each make a second.
const TIME_UNITS: [(&[&str], f64); 6] = [
    (&["s", "sec", "secs", "second", "seconds", "sek"], 1.0),
    (&["ms", "msec", "msecs", "millis", "millisecond", "milliseconds"], 1e3),
    (&["us", "µs", "μs", "usec", "µsec", "micros", "microsecond", "microseconds"], 1e6),
    (&["ns", "nsec", "nanosecond", "nanoseconds"], 1e9),
    (&["min", "mins", "minute", "minutes"], 1.0 / 60.0),
    (&["h", "hr", "hrs", "hour", "hours"], 1.0 / 3600.0),
];
const OTHER_UNITS: [&str; 9] = ["g", "gal", "m", "cm", "mm", "pa", "kpa", "n", "kn"];
const TIME_WORDS: [&str; 11] = [
    "time",
    "times",
    "timestamp",
    "elapsed",
    "zeit",
    "temps",
    "tiempo",
    "tempo",
    "tijd",
    "时间",
    "時間",
];
const COUNTER_WORDS: [&str; 9] = ["index", "idx", "i", "n", "no", "nr", "row", "sample", "step"];

#[derive(Clone, Default)]
pub struct Heading {
    /// The column's cell in each row of the header, from the top; none is empty.
    cells: Vec<String>,
}

fn words(text: &str) -> impl Iterator<Item = String> {
    text.split(|c: char| !c.is_alphanumeric()).filter(|w| !w.is_empty()).map(str::to_lowercase)
}

fn per_second(unit: &str) -> Option<f64> {
    let unit = unit.to_lowercase();
    TIME_UNITS.iter().find(|(names, _)| names.contains(&unit.as_str())).map(|&(_, count)| count)
}

fn is_unit(text: &str) -> bool {
    let text = text.to_lowercase();
    per_second(&text).is_some() || OTHER_UNITS.contains(&text.as_str()) || text.contains("/s")
}

/// Splits `acc (g)`, `acc [g]`, `time_ms`, `t/ms` and `time in ms` into a name and a unit.
fn name_and_unit(cell: &str) -> (&str, Option<&str>) {
    if let Some(open) = cell.find(['(', '[', '（']) {
        let unit = cell[open..].trim_matches(['(', '[', '（', ')', ']', '）', ' ']);
        let unit = unit.strip_prefix("in ").unwrap_or(unit);
        return (cell[..open].trim(), (!unit.is_empty()).then_some(unit));
    }
    if !cell.contains([' ', '_']) && cell.contains("/s") && !cell.starts_with(['t', 'T']) {
        return ("", Some(cell));
    }
    let split = cell.rsplit_once([' ', '_']).or_else(|| cell.rsplit_once(['/', '-', '.']));
    let camel_case = || cell.rfind(char::is_uppercase).map(|at| cell.split_at(at));
    match split.or_else(|| camel_case().filter(|(name, _)| name.ends_with(char::is_lowercase))) {
        Some((name, unit)) if is_unit(unit) => {
            (name.trim_end_matches([' ', '/', ',']).trim_end_matches(" in"), Some(unit))
        }
        None if is_unit(cell) => ("", Some(cell)),
        _ => (cell, None),
    }
}

impl Heading {
    pub fn of(cell: &str) -> Self {
        let mut heading = Self::default();
        heading.push(cell);
        heading
    }

    pub fn push(&mut self, cell: &str) {
        if !cell.is_empty() {
            self.cells.push(cell.replace("\"\"", "\""));
        }
    }

    pub fn is_empty(&self) -> bool {
        self.cells.is_empty()
    }

    pub fn text(&self) -> String {
        self.cells.join(" ")
    }

    /// For messages: ``column 2 (`acc`)``.
    pub fn describe(&self, index: usize) -> String {
        match self.is_empty() {
            true => format!("column {}", index + 1),
            false => format!("column {} ({})", index + 1, quoted(&self.text())),
        }
    }

    pub fn is_exactly(&self, name: &str) -> bool {
        self.cells.iter().any(|cell| cell == name)
    }

    /// Whether this is `name`, apart from letter case, punctuation and the unit.
    pub fn resembles(&self, name: &str) -> bool {
        let letters = |text: &str| words(text).collect::<String>();
        let wanted = letters(name);
        let spellings = self.cells.iter().flat_map(|cell| [cell.as_str(), name_and_unit(cell).0]);
        !wanted.is_empty()
            && spellings.chain([self.text().as_str()]).any(|text| letters(text) == wanted)
    }

    pub fn unit(&self) -> Option<&str> {
        self.cells.iter().rev().find_map(|cell| name_and_unit(cell).1)
    }

    /// How many of the column's units make a second, if they are units of time.
    pub fn units_per_second(&self) -> Option<f64> {
        let named = || words(&self.text()).filter(|w| w.len() > 1).find_map(|w| per_second(&w));
        self.unit().and_then(per_second).or_else(named)
    }

    pub fn is_time(&self) -> bool {
        let names = || self.cells.iter().map(|cell| name_and_unit(cell).0);
        let is_time_name = |name: &str| {
            name.eq_ignore_ascii_case("t") || words(name).any(|w| TIME_WORDS.contains(&w.as_str()))
        };
        match self.unit() {
            Some(unit) if per_second(unit).is_some() => {
                names().all(str::is_empty) || names().any(is_time_name)
            }
            Some(unit) if is_unit(unit) => false,
            _ => names().any(is_time_name),
        }
    }

    /// Whether the column only numbers the rows.
    pub fn is_counter(&self) -> bool {
        !self.is_empty() && words(&self.text()).all(|word| COUNTER_WORDS.contains(&word.as_str()))
    }

    /// Whether this is pandas' name for an index that it wrote and then read back.
    pub fn is_former_index(&self) -> bool {
        let text = self.text();
        text.starts_with("Unnamed: 0") || text == "level_0"
    }

    /// "velocity" or "displacement", if the name or the unit says so.
    pub fn motion(&self) -> Option<&'static str> {
        let unit = self.unit().unwrap_or("").to_lowercase();
        let names = |start| words(&self.text()).any(|word| word.starts_with(start));
        if names("acc") {
            None
        } else if names("vel") || unit.ends_with("m/s") || unit.ends_with("m/sec") {
            Some("velocity")
        } else {
            (names("disp") || ["m", "cm", "mm"].contains(&unit.as_str())).then_some("displacement")
        }
    }
}
