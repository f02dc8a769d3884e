//! Which column of a list of stations holds what: by its header, or else by its place.

use std::collections::HashSet;

use super::{Fault, cells};
use crate::input::cell::{self, SEPARATORS};
use crate::input::heading::Heading;
use crate::input::layout::is_comment;
use crate::input::lines::Line;
use crate::input::quoted;

/// Words that a heading may have beside the one that tells.
const FILLERS: [&str; 24] = [
    "coord",
    "coordinate",
    "pos",
    "position",
    "loc",
    "utm",
    "in",
    "m",
    "km",
    "cm",
    "mm",
    "ft",
    "metres",
    "meters",
    "asl",
    "r",
    "s",
    "rec",
    "rcv",
    "src",
    "source",
    "group",
    "deg",
    "degrees",
];
/// What a row stands for. Alone, such a word heads the names.
const KINDS: [&str; 6] = ["station", "sta", "receiver", "shot", "geophone", "sensor"];
const ADD_HEADER: &str = "put a header above the rows, such as `name,x,y` or `x,y,z`";

#[derive(Clone, Copy, PartialEq)]
enum Meaning {
    /// Of several, the lowest rank is taken.
    Name(u8),
    Axis(usize),
    /// z, unless a column has that very name.
    Elevation,
    Depth,
    Angle,
    Other,
}

impl Meaning {
    fn of(heading: &str) -> Self {
        let name = heading.split(['(', '[']).next().unwrap_or_default().to_lowercase();
        let words = name.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
        let has_kind = words.clone().any(|word| KINDS.contains(&word));
        let telling: String =
            words.filter(|word| !FILLERS.contains(word) && !KINDS.contains(word)).collect();
        // As in `recX` and `xcoord`.
        let affixes = || FILLERS.iter().chain(&KINDS).chain(&["g", ""]);
        let is_axis = |axis: &str| {
            let rests = [telling.strip_prefix(axis), telling.strip_suffix(axis)];
            rests.iter().flatten().any(|rest| affixes().any(|affix| affix == rest))
        };
        match &*telling {
            "name" | "stationname" => Self::Name(0),
            "" if has_kind => Self::Name(1),
            "code" | "label" | "id" | "stationid" | "shotid" | "ffid" => Self::Name(2),
            "number" | "no" | "nr" => Self::Name(3),
            "easting" | "east" => Self::Axis(0),
            "northing" | "north" => Self::Axis(1),
            "elevation" | "elev" | "height" | "altitude" | "alt" => Self::Elevation,
            "depth" | "burial" => Self::Depth,
            "lat" | "latitude" | "lon" | "long" | "longitude" => Self::Angle,
            _ => ["x", "y", "z"].into_iter().position(is_axis).map_or(Self::Other, Self::Axis),
        }
    }
}

/// Columns count from 0.
pub(super) struct Columns {
    pub name: Option<usize>,
    pub axes: [Option<usize>; 3],
    pub width: usize,
    pub doubt: Option<String>,
    /// The header's line, or 0.
    pub header: usize,
}

fn is_number(cell: &&str) -> bool {
    cell::number(cell).is_some()
}

/// A number, perhaps mistyped.
fn is_figure(cell: &&str) -> bool {
    let digits = cell.trim_start_matches(['-', '+', '.']);
    is_number(cell) || digits.starts_with(|c: char| c.is_ascii_digit())
}

impl Columns {
    /// With the rows of data, of which there is at least one.
    pub fn find(
        lines: &[Line],
        separator: char,
        dimension: Option<usize>,
    ) -> Result<(Self, Vec<&Line>), Fault> {
        let has_number = |line: &Line| cells(&line.text, separator).iter().any(is_number);
        let is_row = |line: &&Line| !is_comment(&line.text);
        let mut header = None;
        for (index, line) in lines.iter().enumerate() {
            match headings(line, separator) {
                Some(headings) => header = Some((index, headings)),
                None if header.is_some() && is_row(&line) && has_number(line) => break,
                None => {}
            }
        }
        let Some((index, headings)) = header else {
            return Self::by_place(lines.iter().filter(is_row).collect(), separator, dimension);
        };
        let (header, below) = (&lines[index], lines[index + 1..].iter().filter(is_row));
        // Above the header, a row like the others would be lost as a title.
        let is_full = |line: &&Line| {
            let cells = cells(&line.text, separator);
            cells.len() == headings.len() && cells[1..].iter().all(is_number)
        };
        if let Some(line) = lines[..index].iter().filter(is_row).find(is_full) {
            return Err((
                line.number,
                format!("a row is above the header, line {}", header.number),
            ));
        }
        // A row of units may follow, and files that were joined repeat their header.
        let rows = below.skip_while(|line| !line.text.contains(char::is_numeric));
        let rows: Vec<&Line> = rows.filter(|line| line.text != header.text).collect();
        let first = rows.first().ok_or((header.number, "no row follows the header".to_owned()))?;
        let columns = Self::by_header(&headings, &cells(&first.text, separator));
        let columns = columns.map_err(|cause| (header.number, cause))?;
        Ok((Self { header: header.number, ..columns }, rows))
    }

    fn by_header(headings: &[String], first: &[&str]) -> Result<Self, String> {
        let meanings: Vec<Meaning> = headings.iter().map(|it| Meaning::of(it)).collect();
        let all = |wanted| (0..meanings.len()).filter(|&at| meanings[at] == wanted).collect();
        let only = |wanted| match Vec::as_slice(&all(wanted)) {
            &[one, other, ..] => Err(format!(
                "{} and {} name the same coordinate; rename one of them",
                quoted(&headings[one]),
                quoted(&headings[other])
            )),
            found => Ok(found.first().copied()),
        };
        let [x, y, z] = [0, 1, 2].map(|axis| only(Meaning::Axis(axis)));
        let (x, y, z) = (x?, y?, z?);
        let z = if z.is_some() { z } else { only(Meaning::Elevation)? };
        if x.is_none() {
            return Err(
                "latitudes and longitudes are not projected: give the mesh's x and y".into()
            );
        }
        let depth = all(Meaning::Depth).first().map(|&at| quoted(&headings[at]));
        if let (Some(depth), None) = (&depth, z) {
            return Err(format!(
                "{depth} does not say from where it counts, nor which way: give the mesh's own \
                 coordinate, and name it `y` or `z`"
            ));
        }
        let axes = [x, y, z];
        let units = axes
            .iter()
            .flatten()
            .filter_map(|&at| Heading::of(&headings[at]).unit().map(str::to_lowercase));
        let doubt = match units.collect::<HashSet<_>>().len() {
            0 | 1 => depth.map(|depth| format!("the column {depth} is not read")),
            _ => Some("the coordinates have different units, which are not converted".to_owned()),
        };
        let named = (0..4).find_map(|rank| all(Meaning::Name(rank)).first().copied());
        // A data frame's index has no heading, and is no name unless it is text.
        let is_name = |&at: &usize| {
            let is_text = first.get(at).is_some_and(|it| !it.is_empty() && !is_number(it));
            meanings[at] == Meaning::Other && (is_text || !headings[at].is_empty())
        };
        let name = named.or((0..axes.iter().flatten().copied().min().unwrap_or(0)).find(is_name));
        Ok(Self { name, axes, width: headings.len(), doubt, header: 0 })
    }

    fn by_place(
        mut rows: Vec<&Line>,
        separator: char,
        dimension: Option<usize>,
    ) -> Result<(Self, Vec<&Line>), Fault> {
        // A title may hold a number, but not where a coordinate is.
        let last = rows[rows.len() - 1];
        let is_filled = |at: usize| {
            let has = |line: &&&Line| cells(&line.text, separator).get(at).is_some_and(is_number);
            rows.iter().rev().take(9).filter(has).count()
        };
        let most = cells(&last.text, separator).len().max(5);
        let filled: Vec<usize> = (0..most).map(is_filled).collect();
        let fullest = filled.iter().copied().max().unwrap_or(0);
        let mut numeric: Vec<usize> = (0..most).filter(|&at| 2 * filled[at] > fullest).collect();
        let Some(&end) = numeric.last() else {
            return Err((last.number, format!("found no coordinates in {}", quoted(&last.text))));
        };
        let has_data = |line: &&Line| {
            let cells = cells(&line.text, separator);
            numeric.iter().any(|&at| cells.get(at).is_some_and(is_figure))
        };
        rows.drain(..rows.iter().position(has_data).unwrap_or(0));
        let (line, first) = (rows[0].number, cells(&rows[0].text, separator));
        let ambiguous =
            |what: &str| (line, format!("{what} in {}; {ADD_HEADER}", quoted(&rows[0].text)));

        let leading = || rows.iter().map(|line| cell::split(&line.text, separator).next());
        let leading = || leading().map(Option::unwrap_or_default);
        let has_names = match numeric[0] {
            0 if leading().any(|it| it.starts_with(char::is_alphabetic)) => true,
            0 => is_numbering(leading().collect(), numeric.len(), dimension)
                .ok_or_else(|| ambiguous("the first number could be a name or x"))?,
            _ => true,
        };
        numeric.retain(|&at| at > 0 || !has_names);
        // Split at commas, `A 1 0,5` would have one coordinate.
        let is_torn = numeric.len() == 1 && first[0].contains(char::is_whitespace);
        let is_adjacent = numeric.first().is_some_and(|&from| end + 1 - from == numeric.len());
        if is_torn || !is_adjacent || numeric.len() > 3 {
            return Err(ambiguous("it is not clear which numbers are the coordinates"));
        }
        // What stands between the name and the coordinates is not read, so it must be no figure.
        let is_ragged = |line: &&&Line| {
            cells(&line.text, separator).iter().take(numeric[0]).skip(1).any(is_figure)
        };
        if let Some(Line { number, text }) = rows.iter().find(is_ragged) {
            let cause = "has a figure where the other rows have none";
            return Err((*number, format!("{} {cause}; {ADD_HEADER}", quoted(text))));
        }
        let is_given = |at: &usize| first.get(*at).is_some_and(|cell| !cell.is_empty());
        let name = (0..numeric[0]).find(is_given).or(has_names.then_some(0));
        let axes = [0, 1, 2].map(|axis| numeric.get(axis).copied());
        Ok((Self { name, axes, width: end + 1, doubt: None, header: 0 }, rows))
    }

    /// A warning of comments that have the shape of a row, as that of a station named `#1` has.
    pub fn commented_rows(&self, lines: &[Line], separator: char) -> Option<String> {
        let is_row = |text: &str| {
            let cells = cells(text, separator);
            self.axes.iter().flatten().all(|&at| cells.get(at).is_some_and(is_number))
        };
        let mut found = lines.iter().filter(|Line { number, text }| {
            *number > self.header
                && is_comment(text)
                && (is_row(text) || is_row(text.trim_start_matches(['#', '%', '/', ' '])))
        });
        let Line { number, text } = found.next()?;
        let subject = match found.count() {
            0 => format!("line {number} looks like a row, but is skipped as a comment"),
            more => format!(
                "{} lines look like rows, but are skipped as comments, first line {number}",
                more + 1
            ),
        };
        Some(format!("{subject}: {}; if that mark begins a name, quote the name", quoted(text)))
    }

    pub fn describe(&self) -> String {
        let all = [self.name].into_iter().chain(self.axes).zip(["the name", "x", "y", "z"]);
        let parts = all.filter_map(|(at, what)| Some(format!("{what} in column {}", at? + 1)));
        parts.collect::<Vec<_>>().join(", ")
    }
}

/// Whether the `leading` cells of rows with `count` numbers are names, if that can be told.
fn is_numbering(leading: Vec<&str>, count: usize, dimension: Option<usize>) -> Option<bool> {
    let whole: Option<Vec<u32>> = leading.iter().map(|cell| cell.parse().ok()).collect();
    let Some(whole) = whole.filter(|it| HashSet::<&u32>::from_iter(it).len() == it.len()) else {
        return Some(false);
    };
    let counts_up =
        whole.len() > 1 && whole.windows(2).all(|it| it[0].checked_add(1) == Some(it[1]));
    match (count, dimension) {
        (4.., _) | (3, Some(2)) => Some(true),
        (3, None) => counts_up.then_some(true),
        _ => (!counts_up).then_some(false),
    }
}

/// The cells of a line that is a header. Scripts often give it another separator than the rows.
fn headings(line: &Line, separator: char) -> Option<Vec<String>> {
    let text = line.text.trim_start_matches(['#', '%', '/', ' ']);
    let split = |separator: char| {
        let mut headings: Vec<String> = Vec::new();
        for cell in cell::split(text, separator) {
            match headings.last_mut() {
                Some(name) if separator == ' ' && cell.starts_with(['(', '[']) => *name += cell,
                _ => headings.push(cell.to_owned()),
            }
        }
        while headings.pop_if(|cell| cell.is_empty()).is_some() {}
        let meanings = Vec::from_iter(headings.iter().map(|it| Meaning::of(it)));
        let known = meanings.iter().filter(|&&it| it != Meaning::Other).count();
        // Prose that mentions x is no header.
        let is_header = meanings.iter().any(|it| matches!(it, Meaning::Axis(0) | Meaning::Angle))
            && (separator != ' ' || 2 * known >= headings.len())
            && (headings.len() > 1 || !is_comment(&line.text))
            && !headings.iter().any(|it| is_number(&it.as_str()));
        is_header.then_some(headings)
    };
    text.contains(char::is_alphabetic)
        .then(|| [separator].into_iter().chain(SEPARATORS).find_map(split))?
}
