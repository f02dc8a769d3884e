//! `cargo xtask figures`: runs the experiments, and writes or checks their figures and tables.

mod check;
mod claims;
mod draw;
mod experiment;
mod experiments;
mod history;
mod total;

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};

use wp_cli::output::atomic::Batch;

use crate::Result;
use experiments::Results;

const BEGIN: &str = "<!-- Written by `cargo xtask figures`, down to the next comment. -->\n";
const END: &str = "<!-- End of the written part. -->";

#[derive(clap::Args)]
pub struct Arguments {
    /// Use this folder instead of docs/figures; the tables go to claims.md in it
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Write nothing, and fail if the data or the tables no longer match the code
    #[arg(long)]
    check: bool,
}

/// What a file should hold.
struct Output {
    path: PathBuf,
    text: String,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let docs = Path::new(env!("CARGO_MANIFEST_DIR")).with_file_name("docs");
    let folder = arguments.out.clone().unwrap_or_else(|| docs.join("figures"));
    let results = Results::compute()?;

    let tables = claims::tables(&results);
    let mut outputs = vec![match arguments.out {
        Some(_) => Output { path: folder.join("claims.md"), text: tables },
        None => page_with(docs.join("reproduction.md"), &tables)?,
    }];
    for series in results.all() {
        let path = folder.join(format!("{}.csv", series.experiment.name));
        outputs.push(Output { path, text: history::csv(series) });
    }
    for (name, figure) in draw::figures(&results) {
        outputs.push(Output { path: folder.join(format!("{name}.svg")), text: figure.to_svg() });
    }
    let rows = total::rows(&results)?;
    outputs.push(Output { path: folder.join("total.csv"), text: total::csv(&rows) });
    outputs.push(Output { path: folder.join("total.svg"), text: total::figure(&rows).to_svg() });

    if arguments.check {
        check::against_disk(&outputs)?;
        println!("the data in {} and the tables match the code", folder.display());
    } else {
        let mut batch = Batch::new();
        for Output { path, text } in &outputs {
            batch.write(path, |file| file.write_all(text.as_bytes()))?;
        }
        batch.commit()?;
        println!("wrote the figures and their data to {}", folder.display());
    }
    Ok(())
}

/// The page at `path`, with `tables` between its markers.
fn page_with(path: PathBuf, tables: &str) -> Result<Output> {
    let page = fs::read_to_string(&path).map_err(|cause| wp_cli::Error::read(&path, cause))?;
    let page = page.replace("\r\n", "\n");
    let lost = || format!("{}: the comments around the tables are missing", path.display());
    let (before, rest) = page.split_once(BEGIN).ok_or_else(lost)?;
    let (_, after) = rest.split_once(END).ok_or_else(lost)?;
    Ok(Output { path, text: format!("{before}{BEGIN}\n{tables}\n{END}{after}") })
}
