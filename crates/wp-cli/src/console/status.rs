//! What the command is doing: a live line on a terminal, and a plain one now and then elsewhere.

use std::io::{self, Write};
use std::time::{Duration, Instant};

use indicatif::{HumanDuration, ProgressBar, ProgressStyle};
use wp_problem::observer::Progress;

/// A command that is over sooner shows nothing.
const QUIET_ON_TERMINAL: Duration = Duration::from_millis(300);
/// Plain lines begin this far apart, and thin out to the longest pause.
const FIRST_PAUSE: Duration = Duration::from_secs(3);
const LONGEST_PAUSE: Duration = Duration::from_secs(60);

pub struct Status {
    /// Hidden unless stderr is a terminal that can redraw a line.
    bar: ProgressBar,
    next_line: Duration,
    /// Of several MPI ranks, only the first speaks.
    pub is_silent: bool,
    pub activity: Activity,
}

/// The task in hand, and how far it has got.
pub struct Activity {
    started: Instant,
    task: Option<String>,
    /// When the present run was first seen, at which step, and where it is now.
    run: Option<(Instant, usize, Progress)>,
}

impl Status {
    pub fn new() -> Self {
        let style = ProgressStyle::with_template("{spinner} {wide_msg}");
        let bar = ProgressBar::new_spinner()
            .with_style(style.unwrap_or_else(|_| ProgressStyle::default_spinner()));
        Self {
            bar,
            next_line: FIRST_PAUSE,
            is_silent: false,
            activity: Activity::since(Instant::now()),
        }
    }

    pub fn end(&mut self) {
        self.activity.task = None;
        self.bar.finish_and_clear();
    }

    /// Writes a line of its own to stderr.
    pub fn tell(&self, text: &str) {
        if self.is_silent {
            return;
        }
        // There is nowhere to report that this failed.
        let write = || drop(writeln!(io::stderr(), "{text}"));
        if self.bar.message().is_empty() { write() } else { self.bar.suspend(write) }
    }

    pub fn draw(&mut self) {
        if self.is_silent {
            return;
        }
        let (Some(text), elapsed) = (self.activity.text(), self.activity.started.elapsed()) else {
            return;
        };
        if !self.bar.is_hidden() {
            if elapsed >= QUIET_ON_TERMINAL {
                self.bar.set_message(text);
                self.bar.tick();
            }
        } else if elapsed >= self.next_line {
            self.tell(&text);
            self.next_line = elapsed + elapsed.min(LONGEST_PAUSE);
        }
    }
}

impl Activity {
    pub fn since(started: Instant) -> Self {
        Self { started, task: None, run: None }
    }

    pub fn begin(&mut self, task: &str) {
        (self.task, self.run) = (Some(task.to_owned()), None);
    }

    pub fn advance(&mut self, now: Progress) {
        match &mut self.run {
            Some((.., last)) if last.taken <= now.taken => *last = now,
            other => *other = Some((Instant::now(), now.taken, now)),
        }
    }

    pub fn text(&self) -> Option<String> {
        let mut text = format!("[{} s] {}", self.started.elapsed().as_secs(), self.task.as_ref()?);
        let Some((since, first, now)) = self.run else { return Some(text) };
        text += &match now.steps {
            Some(steps) => format!(": step {} of {steps}", now.taken),
            None => format!(": t = {:.4e}", now.time),
        };
        if let Some(steps) = now.steps.filter(|_| now.taken > first) {
            let share = steps.saturating_sub(now.taken) as f64 / (now.taken - first) as f64;
            text += &format!(", {} left", HumanDuration(since.elapsed().mul_f64(share)));
        }
        text.extend(now.bound.map(|bound| format!(", bound {bound:.3e}")));
        Some(text)
    }
}
