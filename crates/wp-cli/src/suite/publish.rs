//! The suite's own files: its summary, its table of peaks, and the page that links the reports.

use std::io::{self, Write};
use std::path::Path;
use std::time::{Duration, Instant};

use minijinja::{Environment, context};

use wp_problem::suite::{CaseSummary, SuiteSummary};
use wp_problem::text::rounded;

use crate::Result;
use crate::folder::{Command, Folder, names};
use crate::output::atomic::Batch;
use crate::output::csv::TableWriter;

const PEAKS: &str = "peaks.csv";
/// The least time between two tables of a suite that is under way.
const PAUSE: Duration = Duration::from_secs(2);
/// The page shows this many receivers in its envelope, and in its columns of peaks.
const SHOWN: [usize; 2] = [500, 12];

pub(super) struct Table {
    folder: Folder,
    title: String,
    cases: Vec<CaseSummary>,
    /// Whether each case writes a report.
    reports: Vec<bool>,
    due: Instant,
    ranks: usize,
}

impl Table {
    pub fn open(folder: &Path, file: &Path, names: &[String]) -> Result<Self> {
        let folder = Folder::with_inputs(folder, Command::Run, &mut std::iter::once(file))?;
        folder.reserve([names::SUMMARY, PEAKS, names::REPORT])?;
        Ok(Self {
            folder,
            title: file.file_name().unwrap_or_default().to_string_lossy().into_owned(),
            cases: names.iter().map(|name| CaseSummary::pending(name)).collect(),
            reports: vec![false; names.len()],
            due: Instant::now(),
            ranks: 1,
        })
    }

    pub fn of_ranks(self, ranks: usize) -> Self {
        Self { ranks, ..self }
    }

    /// Takes note of a case that is about to run.
    pub fn expect(
        &mut self,
        case: usize,
        has_report: bool,
        inputs: &mut dyn Iterator<Item = &Path>,
    ) {
        inputs.for_each(|file| self.folder.protect(file));
        self.reports[case] = has_report;
    }

    /// Also writes the files now and then, so that no earlier table vouches for new results.
    pub fn enter(&mut self, case: usize, summary: CaseSummary) {
        self.cases[case] = summary;
        let clock = Instant::now();
        if self.has_results() && self.due <= clock {
            // The last attempt reports what is wrong.
            let _ = self.publish();
            self.due = Instant::now() + PAUSE.max(10 * clock.elapsed());
        }
    }

    pub fn has_results(&self) -> bool {
        self.cases.iter().any(|case| case.steps.is_some())
    }

    pub fn publish(&mut self) -> Result<SuiteSummary> {
        let (mut summary, mut batch) = (SuiteSummary::new(self.cases.clone()), Batch::new());
        summary.ranks = self.ranks;
        batch.write(&self.folder.join(PEAKS), |file| write_peaks(file, &summary))?;
        batch.write(&self.folder.join(names::REPORT), |file| self.write_page(file, &summary))?;
        batch.write(&self.folder.join(names::SUMMARY), |file| {
            serde_json::to_writer_pretty(&mut *file, &summary)?;
            writeln!(file)
        })?;
        self.folder.publish(Vec::new(), batch)?;
        Ok(summary)
    }

    fn write_page(&self, file: &mut dyn Write, summary: &SuiteSummary) -> io::Result<()> {
        let (mut rows, mut envelope) = (summary.case_table(), summary.envelope_table());
        let left_out = summary.envelope.len().saturating_sub(SHOWN[0]);
        envelope.truncate(1 + SHOWN[0]);
        let receivers: Vec<&str> =
            summary.envelope.iter().take(SHOWN[1]).map(|it| &*it.receiver).collect();
        let header = rows.remove(0);
        let cases = summary.cases.iter().zip(rows).zip(&self.reports).map(
            |((case, cells), &has_report)| {
                // A run that could not start has left an earlier one's report.
                let has_run = case.is_done() || !case.peaks.is_empty();
                let link = (has_report && has_run)
                    .then(|| format!("{}/{}", url_part(&case.name), names::REPORT));
                let peak = |name: &&str| {
                    case.peaks.iter().find(|it| it.receiver == *name).filter(|_| case.is_done())
                };
                let peaks: Vec<String> = receivers
                    .iter()
                    .map(|name| peak(name).map(|it| rounded(it.peak.value)).unwrap_or_default())
                    .collect();
                context!(cells, link, peaks, reason => case.reason.clone())
            },
        );
        let is_good = summary.cases.iter().all(|case| case.guaranteed && case.warnings.is_empty());
        let page = context!(
            title => self.title.as_str(),
            verdict => summary.verdict(),
            tone => if summary.reason.is_some() { "unmet" } else if is_good { "good" } else { "doubtful" },
            covers => summary.covers(),
            cases => cases.collect::<Vec<_>>(),
            header,
            envelope,
            left_out,
            receivers => receivers.iter().map(ToString::to_string).collect::<Vec<_>>(),
            all_receivers => summary.envelope.len(),
            version => env!("CARGO_PKG_VERSION"),
        );
        // The name's suffix turns escaping on.
        let html =
            Environment::new().render_named_str("suite.html", include_str!("suite.html"), page);
        writeln!(file, "{}", html.map_err(io::Error::other)?)
    }
}

/// A case without peaks has one row, so that none is overlooked.
fn write_peaks(file: &mut dyn Write, summary: &SuiteSummary) -> io::Result<()> {
    let headers = ["case", "status", "receiver", "peak", "time", "low", "high"];
    let mut table = TableWriter::new(file, &headers)?;
    for case in &summary.cases {
        let peaks = case.peaks.iter().map(|it| {
            (&*it.receiver, [Some(it.peak.value), Some(it.peak.time), it.peak.low, it.peak.high])
        });
        for (receiver, figures) in peaks.chain(case.peaks.is_empty().then_some(("", [None; 4]))) {
            [&*case.name, &*case.status, receiver].into_iter().try_for_each(|it| table.text(it))?;
            table.row(figures.map(|figure| figure.unwrap_or(f64::NAN)))?;
        }
    }
    table.finish()
}

fn url_part(name: &str) -> String {
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte);
    let escaped = |byte: u8| {
        if is_plain(byte) { char::from(byte).to_string() } else { format!("%{byte:02X}") }
    };
    name.bytes().map(escaped).collect()
}
