//! What a command prints, and the signals that stop it.

mod signals;
mod status;

use std::collections::HashSet;
use std::fmt::Display;
use std::io::{self, IsTerminal, Write};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};
use std::{process, thread};

use crate::cluster::Cluster;
use crate::{Error, Result};
use wp_problem::observer::{Observer, Progress};

use signals::Signals;
pub use status::Activity;
use status::Status;

const TICK: Duration = Duration::from_millis(50);
/// Signals this close together are one request: `timeout` sends each twice. An interrupted set-up
/// has as long to reach its first step, and so a checkpoint.
const PATIENCE: Duration = Duration::from_secs(1);
/// What shells report of a process that Ctrl-C has killed.
const KILLED: i32 = 130;

pub struct Console {
    shared: Arc<Mutex<Shared>>,
    signals: Signals,
    warned: HashSet<String>,
    /// Asked at the start, since a terminal that has closed no longer says that it is one.
    prints_to_terminal: bool,
    /// Under MPI, a signal to any rank stops them all.
    cluster: Option<Arc<dyn Cluster>>,
}

struct Shared {
    status: Status,
    /// Whether the command would not see an interrupt, and has nothing to lose by one.
    is_preparing: bool,
}

impl Console {
    pub fn open(cluster: Option<Arc<dyn Cluster>>) -> Self {
        let is_rank = cluster.is_some();
        let mut status = Status::new();
        status.is_silent = cluster.as_ref().is_some_and(|it| !it.team().is_first());
        let mut console = Self {
            cluster,
            shared: Arc::new(Mutex::new(Shared { status, is_preparing: false })),
            signals: Signals::default(),
            warned: HashSet::new(),
            prints_to_terminal: io::stdout().is_terminal(),
        };
        let (shared, signals) = (Arc::clone(&console.shared), console.signals.clone());
        let watcher =
            thread::Builder::new().stack_size(1 << 17).spawn(move || watch(&shared, &signals));
        if let Err(error) = watcher.and_then(|_| console.signals.catch(is_rank)) {
            console.warn(&format!("Ctrl-C will leave no checkpoint: {error}"));
        }
        console
    }

    /// Prints those that have not been printed yet.
    pub fn warn_of(&mut self, warnings: &[String]) {
        warnings.iter().for_each(|warning| self.warn(warning));
    }

    /// Prints the command's result. A reader that has gone, be it `head` or a terminal, is no error.
    pub fn print(&mut self, text: impl Display) -> Result<()> {
        lock(&self.shared).end();
        if lock(&self.shared).status.is_silent {
            return Ok(());
        }
        let mut stdout = io::stdout().lock();
        match write!(stdout, "{text}").and_then(|()| stdout.flush()) {
            Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe && !self.prints_to_terminal => {
                Err(Error::write("stdout", cause))
            }
            _ => Ok(()),
        }
    }

    pub fn fail(&mut self, error: &Error) {
        lock(&self.shared).fail(error);
    }
}

impl Observer for Console {
    fn preparing(&mut self, task: &str) {
        lock(&self.shared).begin(task, true);
    }

    fn working(&mut self, task: &str) {
        lock(&self.shared).begin(task, false);
    }

    fn advanced(&mut self, progress: Progress) {
        lock(&self.shared).status.activity.advance(progress);
    }

    fn warn(&mut self, text: &str) {
        if self.warned.insert(text.to_owned()) {
            lock(&self.shared).status.tell(&format!("warning: {text}"));
        }
    }

    fn is_interrupted(&self) -> bool {
        let wants = self.signals.should_stop();
        self.cluster.as_ref().map_or(wants, |cluster| cluster.stops(wants))
    }
}

impl Shared {
    fn begin(&mut self, task: &str, is_preparing: bool) {
        self.is_preparing = is_preparing;
        self.status.activity.begin(task);
    }

    fn end(&mut self) {
        self.is_preparing = false;
        self.status.end();
    }

    fn fail(&mut self, error: &Error) {
        self.end();
        self.status.tell(&format!("error: {error}"));
    }
}

fn lock(shared: &Mutex<Shared>) -> MutexGuard<'_, Shared> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Shows progress, and ends the process where the command cannot or may not go on to its own end.
fn watch(shared: &Mutex<Shared>, signals: &Signals) {
    let (mut stopping, mut first_request) = (None, None);
    loop {
        thread::sleep(TICK);
        // While it is held, the command cannot pass from set-up to work.
        let mut shared = lock(shared);
        if signals.take_request()
            && first_request.get_or_insert_with(Instant::now).elapsed() > PATIENCE
        {
            shared.end();
            process::exit(KILLED);
        }
        // If the first rank has had the signal too, it has ended the job by then, and said why.
        let patience = if shared.status.is_silent { 5 * PATIENCE } else { PATIENCE };
        if signals.should_stop()
            && stopping.get_or_insert_with(Instant::now).elapsed() > patience
            && shared.is_preparing
        {
            let error = Error::interrupted();
            shared.status.is_silent = false;
            shared.fail(&error);
            process::exit(crate::status(&error).into());
        }
        shared.status.draw();
    }
}
