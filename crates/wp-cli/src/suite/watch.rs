//! One observer for many cases at once.

use std::collections::HashSet;
use std::sync::Mutex;

use wp_problem::observer::{Observer, Progress};
use wp_problem::suite::CaseSummary;

use super::lock;

pub(super) struct Watch<'a>(Mutex<State<'a>>);

struct State<'a> {
    observer: &'a mut (dyn Observer + Send),
    finished: usize,
    cases: usize,
    /// The case whose progress is shown.
    shown: Option<String>,
    /// What many cases have to say is said of the first alone.
    said: HashSet<String>,
}

struct CaseObserver<'w, 'a> {
    watch: &'w Watch<'a>,
    name: &'w str,
}

impl<'a> Watch<'a> {
    pub fn new(observer: &'a mut (dyn Observer + Send), cases: usize) -> Self {
        Self(Mutex::new(State { observer, finished: 0, cases, shown: None, said: HashSet::new() }))
    }

    pub fn of<'w>(&'w self, name: &'w str) -> impl Observer + use<'w, 'a> {
        CaseObserver { watch: self, name }
    }

    pub fn finished(&self, case: &CaseSummary) {
        let mut state = lock(&self.0);
        state.finished += 1;
        state.shown = None;
        if let Some(reason) = case.reason.as_ref().filter(|_| case.status != "interrupted") {
            state.say(&format!("case {} is not done", case.name), reason);
        }
    }
}

impl State<'_> {
    fn say(&mut self, subject: &str, text: &str) {
        if self.said.insert(text.to_owned()) {
            self.observer.warn(&format!("{subject}: {text}"));
        }
    }

    /// Whether the case is shown, as it is from now on if no other is.
    fn shows(&mut self, name: &str) -> bool {
        if self.shown.is_none() {
            let case = if name.is_empty() { String::new() } else { format!("; {name}") };
            self.observer
                .working(&format!("{} of {} cases are over{case}", self.finished, self.cases));
        }
        self.shown.get_or_insert_with(|| name.to_owned()) == name
    }
}

/// A case's set-up is not passed on: by then another may have something to lose.
impl Observer for CaseObserver<'_, '_> {
    fn working(&mut self, _task: &str) {
        lock(&self.watch.0).shows(self.name);
    }

    fn advanced(&mut self, progress: Progress) {
        let mut state = lock(&self.watch.0);
        if state.shows(self.name) {
            state.observer.advanced(progress);
        }
    }

    fn warn(&mut self, text: &str) {
        lock(&self.watch.0).say(&format!("case {}", self.name), text);
    }

    fn is_interrupted(&self) -> bool {
        lock(&self.watch.0).observer.is_interrupted()
    }
}
