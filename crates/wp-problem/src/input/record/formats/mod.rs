//! Strong-motion files as networks publish them, told apart by their headers.

mod channels;
mod cosmos;
mod csmip;
mod esm;
mod knet;
pub(super) mod peer;
mod smc;
mod timeseries;

use std::path::Path;

use super::block::Scanner;
use super::request::Request;
use super::samples::Record;
use super::trace::Trace;
use crate::Result;
use crate::input::lines::Line;

const MOST_TRACES: usize = 1000;

#[derive(Clone, Copy)]
pub(super) struct Format {
    name: &'static str,
    recognises: fn(&[Line]) -> bool,
    /// Reads a header and its samples. It gives nothing if no header is left.
    next_trace: fn(&mut Scanner<'_>) -> Result<Option<Trace>>,
}

macro_rules! format_in {
    ($module:ident, $name:literal) => {
        Format { name: $name, recognises: $module::recognises, next_trace: $module::next_trace }
    };
}

const FORMATS: [Format; 6] = [
    format_in!(knet, "K-NET"),
    format_in!(esm, "ESM"),
    format_in!(cosmos, "COSMOS"),
    format_in!(csmip, "CSMIP"),
    format_in!(timeseries, "SLIST or TSPAIR"),
    format_in!(smc, "SMC"),
];
pub(super) const PEER: Format = format_in!(peer, "PEER");

/// The format of the file that starts with these lines.
pub(super) fn recognise(head: &[Line], path: &Path) -> Option<Format> {
    let known = FORMATS.into_iter().find(|format| (format.recognises)(head));
    known.or_else(|| peer::is_certain(head, path).then_some(PEER))
}

impl Format {
    pub fn read(self, request: Request<'_>) -> Result<Record> {
        let (mut scanner, mut traces) = (Scanner::new(request.lines()?), Vec::new());
        while let Some(trace) = (self.next_trace)(&mut scanner)? {
            if traces.len() == MOST_TRACES {
                let cause = format!("a file can hold at most {MOST_TRACES} series");
                return Err(scanner.error(trace.line, cause));
            }
            traces.push(trace);
        }
        if traces.is_empty() {
            return Err(request.error(format!("this {} file holds no time series", self.name)));
        }
        let (trace, choice) =
            channels::choose(traces, request.keys).map_err(|cause| request.error(cause))?;
        let mut record = trace.into_record(request, self.name)?;
        record.remarks.insert(0, format!("read as {}{choice}", self.name));
        Ok(record)
    }
}
