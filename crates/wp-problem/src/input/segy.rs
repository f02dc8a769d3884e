//! SEG-Y files of revisions 0 to 2, as arrays. Bytes count from 1, as in the standard.

use std::fs::File;
use std::io::{BufReader, Read, Seek, SeekFrom};
use std::path::Path;

use ndarray::ArrayD;

use super::in_file::InFile;
use super::npy::{self, Element};
use super::raw::element;
use crate::schema::{ByteOrder, SampleType};
use crate::{Error, Result};

const TEXT_BYTES: u64 = 3200;
const FILE_HEADER_BYTES: usize = 3600;
const TRACE_HEADER_BYTES: usize = 240;

/// The traces of a file.
#[derive(Debug)]
pub struct Traces {
    /// By trace and sample. If the traces fill a grid of lines: by line, trace and sample.
    pub values: ArrayD<f64>,
    /// How the file was read, for a note.
    pub reading: String,
}

/// Whether the name is that of a SEG-Y file.
pub fn is_named(path: &Path) -> bool {
    super::has_extension(path, &["sgy", "segy"])
}

/// Reads traces of one length, in either byte order.
pub fn read(path: &Path) -> Result<Traces> {
    read_from(File::open(path).map_err(|cause| Error::read(path, cause))?, path)
}

/// [`read`] for a file's bytes.
pub fn parse(bytes: &[u8], path: &Path) -> Result<Traces> {
    read_from(std::io::Cursor::new(bytes), path)
}

/// The same array, left in its file. Only a caller who `surveys` the traces' headers learns of any
/// grid of lines, and how the file is read.
pub(crate) fn open(path: &Path, surveys: bool) -> Result<(InFile, String)> {
    let (error, unreadable) =
        (|cause| Error::input(path, None, cause), |cause| Error::read(path, cause));
    let mut file = File::open(path).map_err(unreadable)?;
    let (layout, count) = read_layout(&mut file, path)?;
    let (mut header, mut lines) = ([0; TRACE_HEADER_BYTES], Vec::new());
    for index in (0..count).filter(|_| surveys) {
        let start = SeekFrom::Start(layout.start + index as u64 * layout.trace_bytes());
        file.seek(start).and_then(|_| file.read_exact(&mut header)).map_err(unreadable)?;
        lines.push(layout.line_numbers(&header, index + 1).map_err(error)?);
    }
    let (shape, reading) = layout.arrange(count, &lines).map_err(error)?;
    let mut bytes = Vec::new();
    let read_at = move |mut first: usize, mut values: &mut [f64]| {
        while !values.is_empty() {
            let (trace, sample, size) =
                (first / layout.samples, first % layout.samples, layout.element.size());
            let own = values
                .split_off_mut(..values.len().min(layout.samples - sample))
                .unwrap_or_default();
            bytes.resize(own.len() * size, 0);
            let within = (layout.trace_header + sample * size) as u64;
            file.seek(SeekFrom::Start(
                layout.start + trace as u64 * layout.trace_bytes() + within,
            ))?;
            file.read_exact(&mut bytes)?;
            own.iter_mut()
                .zip(bytes.chunks_exact(size))
                .for_each(|(value, it)| *value = layout.sample(it));
            first += own.len();
        }
        Ok(())
    };
    Ok((InFile::new(shape, false, Box::new(read_at)), reading))
}

/// With the number of traces.
fn read_layout(source: &mut (impl Read + Seek), path: &Path) -> Result<(Layout, usize)> {
    let error = |cause: String| Error::input(path, None, cause);
    let unreadable = |cause| Error::read(path, cause);

    let size = source.seek(SeekFrom::End(0)).map_err(unreadable)?;
    let mut read_at = |offset: u64, count: usize| {
        let mut bytes = Vec::new();
        source.seek(SeekFrom::Start(offset))?;
        source.by_ref().take(count as u64).read_to_end(&mut bytes).map(|_| bytes)
    };
    let header = read_at(0, FILE_HEADER_BYTES).map_err(unreadable)?;
    let mut layout = Layout::of(&header).map_err(error)?;
    if layout.samples == 0 {
        let first = read_at(layout.start, TRACE_HEADER_BYTES).map_err(unreadable)?;
        if first.len() == TRACE_HEADER_BYTES {
            layout.samples = number(&first, 115, SampleType::Uint16, layout.order) as usize;
        }
    }
    let count = layout.count(size).map_err(error)?;
    Ok((layout, count))
}

fn read_from(source: impl Read + Seek, path: &Path) -> Result<Traces> {
    let error = |cause: String| Error::input(path, None, cause);
    let unreadable = |cause| Error::read(path, cause);
    let mut source = BufReader::with_capacity(1 << 16, source);
    let (layout, count) = read_layout(&mut source, path)?;
    let samples = layout.samples;
    if count.saturating_mul(samples) > npy::MOST_VALUES {
        let most = npy::MOST_VALUES;
        return Err(error(format!("{count} traces of {samples} are over {most} samples")));
    }
    crate::limits::ensure("the samples", (8 * (samples + 1) * count) as f64).map_err(error)?;

    let (mut values, mut lines) = (Vec::with_capacity(count * samples), Vec::with_capacity(count));
    let mut trace = vec![0; layout.trace_bytes() as usize];
    source.seek(SeekFrom::Start(layout.start)).map_err(unreadable)?;
    for index in 1..=count {
        source.read_exact(&mut trace).map_err(unreadable)?;
        lines.push(layout.line_numbers(&trace, index).map_err(error)?);
        let stored = trace[layout.trace_header..].chunks_exact(layout.element.size());
        for (place, bytes) in (1..).zip(stored) {
            let value = layout.sample(bytes);
            if !value.is_finite() {
                return Err(error(format!("sample {place} of trace {index} is {value}")));
            }
            values.push(value);
        }
    }
    let (shape, reading) = layout.arrange(count, &lines).map_err(error)?;
    Ok(Traces {
        values: ArrayD::from_shape_vec(shape, values).expect("each trace has been read"),
        reading,
    })
}

/// What the binary header says.
struct Layout {
    order: ByteOrder,
    element: Element,
    /// Then `element` gives a sample's bits.
    is_ibm: bool,
    name: &'static str,
    samples: usize,
    /// Whether the traces' own lengths are to be ignored.
    is_fixed: bool,
    /// The bytes before the first trace, before a trace's samples, and after the last trace.
    start: u64,
    trace_header: usize,
    trailer: u64,
    /// Zero unless it is stated.
    traces: u64,
}

impl Layout {
    fn of(header: &[u8]) -> Result<Self, String> {
        use SampleType::{Float32, Float64, Int8, Int16, Int32, Uint8, Uint16, Uint32};
        if header.len() < FILE_HEADER_BYTES {
            let held = header.len();
            return Err(format!(
                "SEG-Y's headers take {FILE_HEADER_BYTES} bytes, but the file has {held}"
            ));
        }
        // A format's code is below 256, so it tells the byte order in every revision.
        let order = if header[3224] == 0 { ByteOrder::Big } else { ByteOrder::Little };
        let field = |at, kind| number(header, at, kind, order);
        let code = field(3225, Uint16) as u16;
        let (kind, name) = match code {
            1 => (Uint32, "IBM floats"),
            5 => (Float32, "IEEE floats"),
            6 => (Float64, "IEEE doubles"),
            2 => (Int32, "integers"),
            3 => (Int16, "integers"),
            8 => (Int8, "integers"),
            10 => (Uint32, "integers"),
            11 => (Uint16, "integers"),
            16 => (Uint8, "integers"),
            4 | 7 | 9 | 12 | 15 => {
                return Err(format!("samples of format {code} are not read; save IEEE floats"));
            }
            _ => {
                return Err(format!(
                    "this is not SEG-Y: bytes 3225-3226 hold {code}, which is no sample format. \
                     For raw binary, give `shape` and `type`"
                ));
            }
        };
        // Old files may have anything in the places that later revisions gave a meaning.
        let revision = match header[3500..3502] {
            [major @ (1 | 2), 0 | 1] | [0, major @ (1 | 2)] => major,
            _ => 0,
        };
        let since = |first: u8, at, kind| if revision >= first { field(at, kind) } else { 0.0 };
        // segyio writes these into files that it marks as revision 0.
        let is_blank = header[3500..3502] == [0, 0] && header[3506..].iter().all(|&it| it == 0);
        let texts = if is_blank { field(3505, Int16) } else { since(1, 3505, Int16) };
        let trailers = since(2, 3529, Int32);
        let wide = |at: usize| {
            let halves = [at, at + 4].map(|at| since(2, at, Uint32) as u64);
            let [high, low] = if order == ByteOrder::Big { halves } else { [halves[1], halves[0]] };
            high << 32 | low
        };
        if (texts < 0.0 && wide(3521) == 0) || trailers < 0.0 {
            return Err("the file does not say how many blocks of text it has".into());
        }
        // Revision 2.0 gave this count four bytes, and 2.1 two.
        let extensions = since(2, 3507, if header[3501] == 1 { Uint16 } else { Uint32 }) as usize;
        let extended = since(2, 3269, Uint32);
        Ok(Self {
            order,
            element: element(kind, order),
            is_ibm: code == 1,
            name,
            samples: if extended > 0.0 { extended } else { field(3221, Uint16) } as usize,
            is_fixed: extended > 0.0 || since(1, 3503, Uint16) == 1.0,
            start: match wide(3521) {
                0 => FILE_HEADER_BYTES as u64 + TEXT_BYTES * texts as u64,
                stated => stated.min(u64::MAX >> 2),
            },
            trace_header: TRACE_HEADER_BYTES * (1 + extensions),
            trailer: TEXT_BYTES * trailers as u64,
            traces: wide(3513),
        })
    }

    /// The inline and crossline numbers in the `header` of a trace, counted from 1.
    fn line_numbers(&self, header: &[u8], trace: usize) -> Result<[i32; 2], String> {
        let (own, samples) =
            (number(header, 115, SampleType::Uint16, self.order) as usize, self.samples);
        if !self.is_fixed && ![0, samples].contains(&own) {
            return Err(format!(
                "trace {trace} has {own} samples, but the file's header says {samples}"
            ));
        }
        Ok([189, 193].map(|at| number(header, at, SampleType::Int32, self.order) as i32))
    }

    fn sample(&self, bytes: &[u8]) -> f64 {
        let value = self.element.decode(bytes);
        if self.is_ibm { from_ibm(value as u32) } else { value }
    }

    /// The shape of so many traces with these line numbers, and how they are read, in words.
    fn arrange(&self, count: usize, lines: &[[i32; 2]]) -> Result<(Vec<usize>, String), String> {
        let (mut shape, traces) = match grid_of(lines)? {
            Some((slow, [lines, each])) => {
                let name = ["inlines", "crosslines"][slow];
                (vec![lines, each], format!("{lines} {name} of {each} traces"))
            }
            None => (vec![count], format!("{count} traces")),
        };
        shape.push(self.samples);
        let order = if self.order == ByteOrder::Big { "big" } else { "little" };
        Ok((
            shape,
            format!("{traces} with {} samples, in {order}-endian {}", self.samples, self.name),
        ))
    }

    fn trace_bytes(&self) -> u64 {
        (self.trace_header + self.samples * self.element.size()) as u64
    }

    /// The traces in a file of `size` bytes.
    fn count(&self, size: u64) -> Result<usize, String> {
        let (samples, each, rest) = (self.samples, self.trace_bytes(), self.start + self.trailer);
        let count = match self.traces {
            0 => size.saturating_sub(rest).div_ceil(each).max(1),
            stated => stated,
        };
        let needed = u128::from(rest) + u128::from(count) * u128::from(each);
        match needed == size.into() {
            _ if samples == 0 => Err("the headers do not give the length of a trace".into()),
            true => Ok(count as usize),
            false => Err(format!(
                "{count} traces of {samples} samples take {needed} bytes, but the file has {size}: \
                 it is cut short, or its traces differ in length"
            )),
        }
    }
}

fn number(header: &[u8], byte: usize, kind: SampleType, order: ByteOrder) -> f64 {
    let element = element(kind, order);
    element.decode(&header[byte - 1..][..element.size()])
}

/// A sign, a power of 16 in excess 64, and a fraction of 24 bits.
fn from_ibm(bits: u32) -> f64 {
    let size = f64::from(bits & 0xff_ffff) * 2f64.powi(4 * ((bits >> 24 & 0x7f) as i32 - 64) - 24);
    if bits >> 31 == 1 { -size } else { size }
}

/// If the traces' inline and crossline numbers fill a grid: which of the two changes slowly, the
/// number of lines, and the traces in each. A volume whose last line is short has been cut off.
fn grid_of(numbers: &[[i32; 2]]) -> Result<Option<(usize, [usize; 2])>, String> {
    for slow in 0..2 {
        let lines: Vec<_> = numbers.chunk_by(|a, b| a[slow] == b[slow]).collect();
        let [first @ [one, next, ..], others @ .., last] = &lines[..] else { continue };
        let follows = |line: &[[i32; 2]]| {
            line.iter().zip(*first).all(|(own, wanted)| own[1 - slow] == wanted[1 - slow])
        };
        let is_regular = others.iter().all(|line| line.len() == first.len() && follows(line));
        match (last.len(), first.len()) {
            _ if one == next || !is_regular || !follows(last) => {}
            (own, each) if own == each => return Ok(Some((slow, [lines.len(), each]))),
            (own, each) => {
                return Err(format!("the last line has {own} traces, but the first has {each}"));
            }
        }
    }
    Ok(None)
}
