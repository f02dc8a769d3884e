//! The cells of one line of a table, and the numbers in them.

use super::quoted;

/// What stands between two cells. A space stands for any run of white space.
pub const SEPARATORS: [char; 5] = ['\t', ';', '|', ',', ' '];

/// The cells of a line, without their quotes and the spaces around them.
pub fn split(line: &str, separator: char) -> impl Iterator<Item = &str> {
    let separates = move |c: char| c == separator || (separator == ' ' && c.is_whitespace());
    let mut rest = Some(if separator == ' ' { line.trim() } else { line });
    std::iter::from_fn(move || {
        let text = rest?.trim_start_matches(|c: char| {
            c.is_whitespace() && (separator == ' ' || c != separator)
        });
        let closing = closing_quote(text);
        let from = closing.unwrap_or(0);
        let end = text[from..].find(separates).map(|at| from + at);
        rest = end.map(|end| text[end..].strip_prefix(separates).unwrap_or(""));
        let cell = text[..end.unwrap_or(text.len())].trim_end();
        Some(if closing.is_some_and(|at| at + 1 == cell.len()) {
            cell[1..from].trim()
        } else {
            cell
        })
    })
}

/// Where the quote that opens `text` is closed. Inside, a doubled quote is a quote.
fn closing_quote(text: &str) -> Option<usize> {
    let mut rest = text.strip_prefix('"')?;
    loop {
        rest = &rest[rest.find('"')? + 1..];
        match rest.strip_prefix('"') {
            Some(after) => rest = after,
            None => return Some(text.len() - rest.len() - 1),
        }
    }
}

/// A number, perhaps not finite, with a decimal point or comma and an `E` or `D` exponent.
pub fn number(cell: &str) -> Option<f64> {
    fast_float2::parse(cell).ok().or_else(|| {
        let plain = cell.trim_start_matches('\'').chars().map(|c| match c {
            ',' => '.',
            'd' | 'D' => 'e',
            '\u{2212}' | '\u{2013}' => '-',
            // The full-width forms of East Asian keyboards.
            '\u{ff01}'..='\u{ff5e}' => char::from((u32::from(c) - 0xfee0) as u8),
            _ => c,
        });
        fast_float2::parse(plain.collect::<String>()).ok()
    })
}

/// A finite number, or why the cell is not one.
pub fn finite(cell: &str) -> Result<f64, String> {
    match number(cell) {
        Some(value) if value.is_finite() => Ok(value),
        Some(_) => Err(format!("{} is not a finite number", quoted(cell))),
        None if cell.is_empty() => Err("the cell is empty".into()),
        None => {
            let marks = [',', '.', ' ', '\'', '\u{a0}', '\u{202f}'];
            let grouped = cell.replace(marks, "").parse::<i128>().is_ok();
            let hint = if grouped { ": write it without thousands separators" } else { "" };
            Err(format!("{} is not a number{hint}", quoted(cell)))
        }
    }
}

/// Watches that one table's numbers agree on what a comma means.
#[derive(Default)]
pub struct DecimalMarks {
    point: Option<usize>,
    comma: Option<usize>,
    /// Whether some comma cannot be a thousands separator.
    comma_is_decimal: bool,
}

impl DecimalMarks {
    pub fn observe(&mut self, cell: &str, line: usize) -> Result<(), String> {
        if cell.contains('.') {
            self.point.get_or_insert(line);
        } else if let Some((whole, fraction)) = cell.split_once(',') {
            self.comma.get_or_insert(line);
            let whole = whole.trim_start_matches(['-', '+']);
            self.comma_is_decimal |=
                fraction.len() != 3 || !(1..=3).contains(&whole.len()) || whole.starts_with('0');
        }
        match (self.point, self.comma) {
            (Some(point), Some(comma)) => Err(format!(
                "{} is ambiguous, as line {point} has a point in a number and line {comma} a \
                 comma: use one decimal mark and no thousands separators",
                quoted(cell)
            )),
            _ => Ok(()),
        }
    }

    /// A warning, if every comma could as well group thousands.
    pub fn doubt(&self) -> Option<String> {
        self.comma.filter(|_| !self.comma_is_decimal).map(|line| {
            format!("commas, first on line {line}, were read as decimal marks, not as thousands")
        })
    }
}
