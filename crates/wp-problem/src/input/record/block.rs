//! Numbers that run along the lines of a text, perhaps in fields of fixed width that touch.

use std::path::Path;

use crate::input::cell::{self, DecimalMarks};
use crate::input::layout::is_comment;
use crate::input::lines::{Line, Lines};
use crate::input::quoted;
use crate::{Error, Result};

/// How the numbers of a line are set apart, besides by white space.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Fields {
    Free,
    /// Each ends a field of so many characters.
    Fixed(usize),
    Commas,
}

impl Fields {
    /// From a Fortran format, such as `(8f10.6)` or `(5(1PE15.7))`, at the end of a line.
    pub fn of_format(line: &str) -> Option<Self> {
        let (_, format) = line.rsplit_once('(')?;
        let (_, rest) = format.split_once(['f', 'F', 'e', 'E', 'i', 'I', 'g', 'G', 'd', 'D'])?;
        let digits = rest.trim_start_matches(['s', 'S']).split(['.', ')']).next()?;
        digits.trim().parse().ok().filter(|&width| width > 0).map(Self::Fixed)
    }

    /// From one line of a file that states no format. A comma may also be a decimal mark.
    pub fn like(line: &str) -> Self {
        let words: Vec<&str> = line.split_whitespace().collect();
        let separates = match words[..] {
            _ if line.contains(';') => false,
            [word] => word.matches(',').count() > usize::from(!word.contains('.')),
            [ref others @ .., _] => others.iter().all(|word| word.ends_with(',')),
            [] => false,
        };
        if separates { Self::Commas } else { Self::Free }
    }

    pub fn words(self, line: &str) -> impl Iterator<Item = &str> {
        line.split(move |c: char| {
            c.is_whitespace() || c == ';' || (c == ',' && self == Self::Commas)
        })
        .map(|word| word.trim_matches('"'))
        .filter(|word| !word.is_empty())
    }

    /// The numbers of a line that holds nothing else.
    pub fn numbers(self, line: &str) -> Option<Vec<f64>> {
        let mut values = Vec::new();
        self.words(line).try_for_each(|word| self.push(word, &mut values)).ok().map(|()| values)
    }

    /// Reads one number, or several that touch.
    fn push(self, word: &str, values: &mut Vec<f64>) -> Result<(), String> {
        let whole = cell::finite(word);
        let width = match self {
            Self::Fixed(width) if word.len() > width => Some(width),
            _ => None,
        };
        // Whole numbers that touch look like one.
        if whole.is_ok() && (width.is_none() || word.contains(['.', ',', 'e', 'E'])) {
            values.push(whole?);
            return Ok(());
        }
        let parse = |pieces: Vec<&str>| -> Option<Vec<f64>> {
            pieces.into_iter().map(|piece| cell::finite(piece).ok()).collect()
        };
        let numbers = (width.and_then(|width| parse(cut_by_width(word, width)?)))
            .or_else(|| parse(cut_after_decimals(word)?))
            .or_else(|| parse(cut_before_signs(word)?));
        match numbers {
            Some(numbers) => values.extend(numbers),
            None => values.push(whole?),
        }
        Ok(())
    }
}

/// Fields are filled from the right, so this holds even if a line has lost its indentation.
fn cut_by_width(word: &str, width: usize) -> Option<Vec<&str>> {
    let pieces = word.as_bytes().rchunks(width).rev().map(|piece| str::from_utf8(piece).ok());
    pieces.collect::<Option<_>>().filter(|pieces: &Vec<_>| agree_on_points(pieces))
}

/// A fixed format puts the same number of characters after every point.
fn cut_after_decimals(word: &str) -> Option<Vec<&str>> {
    let tail = word.rfind('.').map(|last| word.len() - last).filter(|&tail| tail > 3)?;
    let (mut pieces, mut rest) = (Vec::new(), word);
    while let Some(point) = rest.find('.') {
        let (first, after) = rest.split_at_checked(point + tail)?;
        pieces.push(first);
        rest = after;
    }
    Some(pieces)
}

fn cut_before_signs(word: &str) -> Option<Vec<&str>> {
    let after_digit = |&at: &usize| word[..at].ends_with(|c: char| c.is_ascii_digit());
    let cuts = word.match_indices('-').map(|(at, _)| at).filter(after_digit).chain([word.len()]);
    let pieces: Vec<_> =
        cuts.scan(0, |start, end| Some(&word[std::mem::replace(start, end)..end])).collect();
    // Fortran writes 1.5e-100 as `1.5-100`, and a date is no three numbers.
    let is_padded = |piece: &&str| piece.starts_with("-0") && !piece.contains('.');
    (agree_on_points(&pieces) && !pieces.iter().any(is_padded)).then_some(pieces)
}

fn agree_on_points(pieces: &[&str]) -> bool {
    pieces.windows(2).all(|pair| pair[0].contains('.') == pair[1].contains('.'))
}

#[derive(Default)]
pub(super) struct Block {
    pub values: Vec<f64>,
    /// The most numbers on one line.
    pub per_line: usize,
    pub last_line: Option<usize>,
    /// The first line that is not as long as the next, which is not the last.
    pub uneven_line: Option<usize>,
    pub warning: Option<String>,
}

/// The lines of a text that are not blank, with a look at the next.
pub(super) struct Scanner<'a> {
    lines: Lines<'a>,
    ahead: Option<Line>,
}

impl<'a> Scanner<'a> {
    pub fn new(lines: Lines<'a>) -> Self {
        Self { lines, ahead: None }
    }

    pub fn peek(&mut self) -> Result<Option<&Line>> {
        while self.ahead.is_none() {
            let Some(line) = self.lines.next_line()? else { break };
            let text = line.text.trim();
            if !text.is_empty() && !text.starts_with("```") {
                self.ahead = Some(line);
            }
        }
        Ok(self.ahead.as_ref())
    }

    pub fn next_line(&mut self) -> Result<Option<Line>> {
        self.next_unless(|_| false)
    }

    /// The next line, which is left in place if it `ends` what is being read.
    pub fn next_unless(&mut self, ends: impl Fn(&str) -> bool) -> Result<Option<Line>> {
        let wanted = self.peek()?.is_some_and(|line| !ends(&line.text));
        Ok(self.ahead.take_if(|_| wanted))
    }

    /// The numbers up to the line that `ends` them, or to the end of the file.
    pub fn block(&mut self, fields: Fields, ends: impl Fn(&str) -> bool) -> Result<Block> {
        let (mut block, mut marks) = (Block::default(), DecimalMarks::default());
        let (mut previous, mut uneven) = (None, None);
        while let Some(Line { number, text }) = self.next_unless(&ends)? {
            if is_comment(&text) {
                continue;
            }
            let before = block.values.len();
            if fields == Fields::Commas && text.trim_end_matches([',', ' ']).contains(",,") {
                return Err(self.error(number, "a cell is empty"));
            }
            for word in fields.words(&text) {
                (fields.push(word, &mut block.values).and_then(|()| marks.observe(word, number)))
                    .map_err(|why| self.error(number, why))?;
            }
            let count = block.values.len() - before;
            if count > 0 {
                block.uneven_line = block.uneven_line.or(uneven);
                uneven = block.last_line.filter(|_| previous != Some(count));
                (previous, block.last_line) = (Some(count), Some(number));
                block.per_line = block.per_line.max(count);
            }
        }
        block.warning = marks.doubt();
        Ok(block)
    }

    pub fn path(&self) -> &Path {
        self.lines.path()
    }

    pub fn error(&self, line: usize, cause: impl Into<String>) -> Error {
        Error::input(self.path(), Some(line), cause)
    }

    /// For a line of a header that does not give what it should.
    pub fn expected(&self, line: &Line, what: &str) -> Error {
        self.error(line.number, format!("expected {what}, but found {}", quoted(line.text.trim())))
    }
}
