//! Works out a table's separator, header and first row from its first lines.

use super::cell;
use super::heading::Heading;
use super::lines::Line;
use super::quoted;

/// How many lines, from the end of those given, stand for the data.
pub const SAMPLE: usize = 8;
const HEADER_ROWS: usize = 3;

pub fn is_comment(line: &str) -> bool {
    const SPREADSHEET_ERRORS: [&str; 8] =
        ["#N/A", "#NV", "#DIV/0", "#VALUE", "#REF!", "#NUM!", "#NAME?", "#NULL!"];
    let line = line.trim_start();
    ["#", "%", "//", "```"].iter().any(|mark| line.starts_with(mark))
        && !SPREADSHEET_ERRORS.iter().any(|error| line.starts_with(error))
}

pub struct Layout {
    pub separator: char,
    pub numeric: Vec<usize>,
    width: usize,
    /// Index of the first line of data.
    pub start: usize,
}

impl Layout {
    pub fn find(lines: &[Line], separators: &[char]) -> Option<Self> {
        let has_data = |text: &&str| !is_comment(text) && text.contains(char::is_numeric);
        let sample: Vec<&str> =
            lines.iter().rev().map(|line| &*line.text).filter(has_data).take(SAMPLE).collect();

        // The right separator leaves the most digits inside numbers. The first wins a tie.
        let digits_in_numbers = |&separator: &char| -> usize {
            let split = sample.iter().filter(|text| separator == ' ' || text.contains(separator));
            let cells = split.flat_map(|text| cell::split(text, separator));
            let numbers = cells.filter(|cell| cell::number(cell).is_some());
            numbers.map(|cell| cell.matches(char::is_numeric).count()).sum()
        };
        let separator = separators.iter().copied().rev().max_by_key(digits_in_numbers)?;

        // The commonest count of numbers, and the larger of two, marks a typical row.
        let mut patterns: Vec<_> = sample.iter().map(|text| numbers_in(text, separator)).collect();
        let most = patterns.iter().map(Vec::len).max().filter(|&most| most > 0)?;
        let leading = patterns.iter().find(|pattern| pattern.len() == most)?[0];
        patterns.retain(|pattern| pattern.first() == Some(&leading));
        let alike = |one: &&Vec<usize>| (patterns.iter().filter(|p| p == one).count(), one.len());
        let numeric = patterns.iter().max_by_key(alike)?.clone();

        let numbers = |line: &Line| match is_comment(&line.text) {
            true => Vec::new(),
            false => numbers_in(&line.text, separator),
        };
        let mut start = lines.iter().position(|line| {
            let found = numbers(line);
            numeric.iter().all(|column| found.binary_search(column).is_ok())
        })?;
        // Damaged rows at the top are data too, so that they are reported and not dropped.
        while start > 0 && numbers(&lines[start - 1]).contains(&leading) {
            start -= 1;
        }
        if start > 0 && lacks_only_its_time(&lines[..start], separator, &numeric) {
            start -= 1;
        }
        let mut width = numeric.last()? + 1;
        for line in lines[start.saturating_sub(1)..].iter().filter(|line| !is_comment(&line.text)) {
            // Columns of remarks count; a surplus number is an error in its row.
            let cells = cell::split(&line.text, separator).enumerate();
            let words = cells.filter(|(_, cell)| !cell.is_empty() && cell::number(cell).is_none());
            if separator != ' ' || line.number >= lines[start].number {
                width = width.max(words.last().map_or(0, |(index, _)| index + 1));
            }
        }
        Some(Self { separator, numeric, width, start })
    }

    /// `0,5` is one number if the header names one column.
    pub fn is_one_column_with_decimal_commas(&self, lines: &[Line]) -> bool {
        let (above, data) = lines.split_at(self.start);
        let one_number = |line: &Line| cell::number(line.text.trim()).is_some();
        self.separator == ','
            && above.last().is_some_and(|line| !line.text.contains(',') && !is_comment(&line.text))
            && data.iter().all(one_number)
            // Below a title, whole numbers that count up are times, and the comma separates.
            && !data.iter().map(|line| cell::split(&line.text, ',').next().and_then(cell::number))
                .is_sorted_by(|a, b| a < b)
    }

    pub fn headings(&self, above: &[Line]) -> Vec<Heading> {
        let mut rows: Vec<Vec<String>> = Vec::new();
        for line in above.iter().rev().take(if self.width == 1 { 1 } else { HEADER_ROWS }) {
            let cells = self.header_cells(line.text.trim_start_matches(['#', '%', '/', ' ']));
            let filled = cells.iter().filter(|cell| !cell.is_empty()).count();
            let is_setting = cells.iter().any(|cell| cell::number(cell).is_some())
                || cells.first().is_some_and(|cell| cell.ends_with([':', '=']));
            let is_title = filled < 2 && self.width > 1;
            let names_time = |row: &Vec<String>| {
                let heading = Heading::of(&row[self.numeric[0]]);
                heading.is_time() && !heading.resembles(heading.unit().unwrap_or(""))
            };
            // Above a row of names there are only titles and settings; above units, the names.
            let complete = rows.last().is_some_and(names_time);
            if cells.len() <= self.numeric[self.numeric.len() - 1]
                || (!rows.is_empty() && (is_setting || is_title || complete))
            {
                break;
            }
            rows.push(cells);
        }
        let mut headings = vec![Heading::default(); self.width];
        for row in rows.iter().rev() {
            headings.iter_mut().zip(row).for_each(|(heading, cell)| heading.push(cell));
        }
        headings
    }

    fn header_cells(&self, text: &str) -> Vec<String> {
        if self.width == 1 && self.separator == ' ' {
            return vec![text.trim().trim_matches('"').to_owned()];
        }
        if self.separator != ' ' {
            let cells: Vec<_> = cell::split(text, self.separator).map(str::to_owned).collect();
            if cells.len() > 1 || self.width == 1 {
                return cells;
            }
        }
        // Names between spaces may hold spaces themselves, and scripts often put a header with
        // commas above numbers with spaces, or the reverse.
        let mut words: Vec<String> = Vec::new();
        for word in cell::split(text, ' ') {
            match words.last_mut() {
                Some(name) if word.starts_with(['(', '[']) && !name.ends_with([')', ']']) => {
                    *name += &format!(" {word}");
                }
                _ => words.push(word.to_owned()),
            }
        }
        let between = |gap: &str| -> Vec<String> {
            text.split(gap).map(str::trim).filter(|c| !c.is_empty()).map(str::to_owned).collect()
        };
        let readings = [between(","), between("\t"), between("  "), words];
        let fitting = readings.into_iter().find(|cells| cells.len() == self.width);
        // With no telling which name is whose, the first column keeps the words up to a unit.
        fitting.unwrap_or_else(|| {
            let mut cells = vec![String::new(); self.width];
            let first = text.split_inclusive([')', ']']).next().unwrap_or("");
            if Heading::of(first).units_per_second().is_some() {
                cells[self.numeric[0]] = first.to_owned();
            }
            cells
        })
    }

    /// A warning if the line above the data, read as a header, could be a damaged row.
    pub fn doubt(&self, above: &[Line]) -> Option<String> {
        let Line { number, text } = above.last().filter(|line| !is_comment(&line.text))?;
        let starts_like_a_number = |cell: &str| {
            cell.trim_start_matches(['-', '+', '.', '(']).starts_with(|c: char| c.is_ascii_digit())
                || cell.starts_with('#')
        };
        cell::split(text, self.separator)
            .any(starts_like_a_number)
            .then(|| format!("line {number}, {}, was read as a header, not as data", quoted(text)))
    }
}

/// Whether the last line is a row whose first number is spoilt, rather than a header like `t,1,2`.
fn lacks_only_its_time(lines: &[Line], separator: char, numeric: &[usize]) -> bool {
    let [earlier @ .., Line { text, .. }] = lines else { return false };
    if numeric.len() < 2 || is_comment(text) || numbers_in(text, separator) != numeric[1..] {
        return false;
    }
    let first = cell::split(text, separator).nth(numeric[0]).unwrap_or("");
    let below_header = earlier.last().is_some_and(|above| {
        numbers_in(&above.text, separator).is_empty()
            && cell::split(&above.text, separator).count() == cell::split(text, separator).count()
    });
    let is_name = first.starts_with(char::is_alphabetic);
    !Heading::of(first).is_time() && (below_header || !is_name)
}

fn numbers_in(line: &str, separator: char) -> Vec<usize> {
    let cells = cell::split(line, separator).enumerate();
    cells.filter(|(_, cell)| cell::number(cell).is_some()).map(|(index, _)| index).collect()
}
