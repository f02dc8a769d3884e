//! A gather as SEG-Y, revision 1, in big-endian IEEE floats. Bytes count from 1, as in the standard.

use std::io::{self, Write};

use super::journal::Journal;
use crate::Result;

/// Traces are turned out of the journal's rows in blocks of about this many samples.
const BLOCK_SAMPLES: usize = 1 << 22;
const CARDS: usize = 40;
const CARD_LENGTH: usize = 80;

/// What the headers tell. A place is x, y and the elevation.
pub struct Shot {
    /// The first lines of the textual header.
    pub remarks: Vec<String>,
    pub number: usize,
    pub microseconds: u16,
    pub source: Option<[f64; 3]>,
    /// The largest magnitude that x or y may have, and that an elevation may have. The shots of a
    /// survey then have the same scalars.
    pub reach: [f64; 2],
    /// Whether an offset towards lower x is negative, as it is along a line.
    pub is_on_a_line: bool,
    /// One for each of the journal's columns after the time.
    pub channels: Vec<Channel>,
}

pub struct Channel {
    pub place: Option<[f64; 3]>,
    /// The coordinate of a place along which it reads, if it is one of several components.
    pub component: Option<usize>,
}

/// Why the journal's rows are no traces of `shot`, if they are not.
pub fn misfit(journal: &Journal, shot: &Shot) -> Result<Option<String>> {
    let interval = 1e-6 * f64::from(shot.microseconds);
    let (mut row, mut is_even, mut largest) = (0.0, journal.rows() > 0, 0.0_f64);
    journal.scan(|values| {
        is_even &= (values[0] - row * interval).abs() <= 1e-3 * interval;
        let readings = values[1..=shot.channels.len()].iter().filter(|it| it.is_finite());
        (row, largest) = (row + 1.0, readings.fold(largest, |most, it| most.max(it.abs())));
    })?;
    let range = f64::from(f32::MIN_POSITIVE)..=f64::from(f32::MAX);
    Ok(match is_even {
        false => Some(format!("the readings are not {interval} apart, from t = 0")),
        true if largest == 0.0 || range.contains(&largest) => None,
        true => Some(format!("the largest reading, {largest:.3e}, is beyond single precision")),
    })
}

pub fn write(mut out: impl Write, journal: &Journal, shot: &Shot) -> io::Result<()> {
    let samples = journal.rows();
    let length = i16::try_from(samples).map_err(io::Error::other)?;
    out.write_all(&textual_header(&shot.remarks))?;
    out.write_all(&binary_header(shot, length))?;
    let (count, at_once) = (shot.channels.len(), (BLOCK_SAMPLES / samples.max(1)).max(1));
    for first in (0..count).step_by(at_once) {
        let width = at_once.min(count - first);
        let (mut block, mut row) = (vec![[0; 4]; width * samples], 0);
        journal.for_each_part(1 + first..1 + first + width, |readings| {
            for (trace, &reading) in readings.iter().enumerate() {
                block[trace * samples + row] = (reading as f32).to_be_bytes();
            }
            row += 1;
        })?;
        for trace in 0..width {
            out.write_all(&trace_header(shot, first + trace, length))?;
            out.write_all(block[trace * samples..][..samples].as_flattened())?;
        }
    }
    Ok(())
}

fn textual_header(remarks: &[String]) -> Vec<u8> {
    let card = |number: usize| {
        let text = match CARDS - number {
            0 => "END TEXTUAL HEADER",
            1 => "SEG Y REV1",
            _ => remarks.get(number - 1).map_or("", String::as_str),
        };
        format!("C{number:2} {text:width$.width$}", width = CARD_LENGTH - 4)
    };
    (1..=CARDS).map(card).collect::<String>().chars().map(ebcdic).collect()
}

/// A character that its code pages do not agree on becomes a question mark.
fn ebcdic(character: char) -> u8 {
    const RUNS: [(&str, u8); 15] = [
        (" ", 0x40),
        (".<(+", 0x4b),
        ("&", 0x50),
        ("*);", 0x5c),
        ("-/", 0x60),
        (",%_>?", 0x6b),
        (":", 0x7a),
        ("'=\"", 0x7d),
        ("abcdefghi", 0x81),
        ("jklmnopqr", 0x91),
        ("stuvwxyz", 0xa2),
        ("ABCDEFGHI", 0xc1),
        ("JKLMNOPQR", 0xd1),
        ("STUVWXYZ", 0xe2),
        ("0123456789", 0xf0),
    ];
    let code = |(run, first): &(&str, u8)| run.find(character).map(|at| first + at as u8);
    RUNS.iter().find_map(code).unwrap_or(0x6f)
}

/// `N` bytes, the first of which has the number `first`.
fn header<const N: usize>(
    first: usize,
    longs: &[(usize, i32)],
    shorts: &[(usize, i16)],
) -> [u8; N] {
    let mut bytes = [0; N];
    let mut put =
        |at: usize, field: &[u8]| bytes[at - first..][..field.len()].copy_from_slice(field);
    longs.iter().for_each(|(at, value)| put(*at, &value.to_be_bytes()));
    shorts.iter().for_each(|(at, value)| put(*at, &value.to_be_bytes()));
    bytes
}

fn binary_header(shot: &Shot, samples: i16) -> [u8; 400] {
    let interval = shot.microseconds as i16;
    let shorts = [
        (3213, i16::try_from(shot.channels.len()).unwrap_or(0)), // traces in the record
        (3217, interval),
        (3219, interval), // as recorded
        (3221, samples),
        (3223, samples), // as recorded
        (3225, 5),       // IEEE floats
        (3227, 1),       // fold
        (3229, 1),       // not sorted
        (3255, 1),       // metres
        (3501, 0x0100),  // revision 1.0
        (3503, 1),       // all traces have this length
    ];
    header(3201, &[(3201, 1), (3205, 1), (3209, 1)], &shorts) // job, line and reel
}

fn trace_header(shot: &Shot, index: usize, samples: i16) -> [u8; 240] {
    let Channel { place, component } = shot.channels[index];
    let [(across, flat), (upward, high)] = shot.reach.map(scalar);
    let [source, group] = [shot.source, place].map(Option::unwrap_or_default);
    // Without both ends there is no offset and no midpoint.
    let (from, to) = shot.source.zip(place).unwrap_or_default();
    let distance = (to[0] - from[0]).hypot(to[1] - from[1]);
    let offset = if shot.is_on_a_line { distance.copysign(to[0] - from[0]) } else { distance };
    let (trace, record) = (index as i32 + 1, shot.number as i32);
    let whole = |value: f64| value.round() as i32;
    let longs = [
        (1, trace), // in the line
        (5, trace), // in the file
        (9, record),
        (13, trace),  // in the record
        (17, record), // the source's number
        (37, whole(offset)),
        (41, whole(high * group[2])),
        (45, whole(high * source[2])),
        (73, whole(flat * source[0])),
        (77, whole(flat * source[1])),
        (81, whole(flat * group[0])),
        (85, whole(flat * group[1])),
        (181, whole(flat * from[0].midpoint(to[0]))),
        (185, whole(flat * from[1].midpoint(to[1]))),
    ];
    let shorts = [
        (29, component.map_or(1, |axis| [14, 13, 12][axis])), // in-line, cross-line, vertical
        (31, 1),                                              // not summed
        (33, 1),                                              // not stacked
        (35, 1),                                              // production
        (69, upward),
        (71, across),
        (89, 1), // coordinates are lengths
        (115, samples),
        (117, shot.microseconds as i16),
    ];
    header(1, &longs, &shorts)
}

/// The finest scalar with which `reach` fits 32 bits, and what a value is then multiplied by. A
/// reader divides by a negative scalar, and multiplies by a positive one.
fn scalar(reach: f64) -> (i16, f64) {
    let factor = |scalar: i16| f64::from(scalar.abs()).powi(-i32::from(scalar.signum()));
    let fits = |&scalar: &i16| reach * factor(scalar) <= f64::from(i32::MAX);
    let scalars = [-10_000, -1000, -100, -10, 1, 10, 100, 1000];
    let scalar = scalars.into_iter().find(fits).unwrap_or(10_000);
    (scalar, factor(scalar))
}
