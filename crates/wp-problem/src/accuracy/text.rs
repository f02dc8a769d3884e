//! The whole error in plain words.

use std::fmt;

use super::figures::{AccuracySummary, Estimate, TwinSummary};
use super::plan::{SATURATED, level_of};
use crate::simulation::Level;
use crate::summary::Summary;
use crate::text::{percent, rounded, rounded_down, rounded_to, rounded_up};

impl fmt::Display for Level {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "degree {}", self.degree)?;
        match self.refine {
            0 => Ok(()),
            1 => write!(f, ", refined once"),
            times => write!(f, ", refined {times} times"),
        }
    }
}

impl fmt::Display for TwinSummary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let level = Level { degree: self.degree, refine: self.refine };
        write!(f, "{level}{}; {} unknowns", if self.refine > 0 { " more" } else { "" }, self.dofs)?;
        self.steps.map_or(Ok(()), |steps| write!(f, ", {steps} steps of order 4"))
    }
}

impl fmt::Display for AccuracySummary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}, {}", rounded(self.tolerance), if self.met { "met" } else { "not met" })?;
        let Some((last, ratio)) = self.attempts.last().zip(self.cost_ratio) else { return Ok(()) };
        write!(f, " at {}", level_of(last))?;
        match self.attempts.len() {
            1 => write!(f, "; one pair of runs"),
            count => {
                let ratio = rounded_to(ratio, 3);
                write!(f, "; {count} pairs of runs, with {ratio} times the work of the last")
            }
        }
    }
}

impl Estimate {
    /// The estimates of the traces and in the energy norm, each with its parts.
    fn phrases(&self) -> Vec<String> {
        let phrase = |shares: [Option<f64>; 3], of: &str| {
            let [whole, mesh, time] = shares.map(|share| share.map(percent));
            Some(format!("{} of {of} (mesh {}, time {})", whole?, mesh?, time?))
        };
        let energies = [self.energy, self.mesh.energy, self.time.energy];
        let phrases = [
            phrase([self.traces, self.mesh.traces, self.time.traces], "the traces"),
            phrase(energies.map(|it| self.relative(it)), "the largest energy norm"),
        ];
        phrases.into_iter().flatten().collect()
    }

    /// Whether it is so large that the twin may be wrong too.
    pub fn is_rough(&self) -> bool {
        self.traces.or(self.relative_energy) > Some(SATURATED)
    }
}

impl Summary {
    /// The first sentences of the verdict, each with a space after it.
    pub(crate) fn whole_verdict(&self) -> String {
        let sentences = self.total_sentence().into_iter().chain(self.estimate_sentence());
        sentences.map(|sentence| sentence + " ").collect()
    }

    fn total_sentence(&self) -> Option<String> {
        let until = self.until(self.total_time?);
        let Some(bound) = self.total_bound else {
            return Some(format!("There is no bound on the whole error{until}."));
        };
        let share = self.relative_total_bound.map(|share| {
            format!(
                ", which is {} % of the solution's largest energy norm",
                rounded_up(100.0 * share)
            )
        });
        let lower = self.total_lower_bound.filter(|&lower| lower > 0.0);
        let lower = lower.map(|lower| format!("at least {} and ", rounded_down(lower)));
        let standing = match self.total_guaranteed {
            true => "That is proven, against",
            false => "That is not a guarantee, and the caveats say why. It is against",
        };
        Some(format!(
            "The whole error{until} is {}at most {}{}. {standing} the equation's own solution on the mesh's polygon.",
            lower.unwrap_or_default(),
            rounded_up(bound),
            share.unwrap_or_default()
        ))
    }

    fn estimate_sentence(&self) -> Option<String> {
        let (estimate, until) = (self.estimate.as_ref()?, self.until(self.time));
        let phrases = estimate.phrases();
        if phrases.is_empty() {
            let cause = match estimate.energy {
                None if self.receivers.is_empty() => {
                    "a point source has infinite energy, so add a [[receiver]]"
                }
                _ => "the twin's solution is zero",
            };
            return Some(format!("The whole error has no estimate: {cause}."));
        }
        let doubt = match estimate.is_rough() {
            true => " So large an estimate may be too low, as the twin is coarse too.",
            false => "",
        };
        Some(format!("The whole error{until} is estimated at {}.{doubt}", phrases.join(", and ")))
    }

    pub(super) fn what_is_covered(&self) -> String {
        let total = "The total bound covers the mesh and the steps together, in the energy norm, for \
                     the sides and the materials as this mesh's cells take them. ";
        let estimate = "The estimate is the distance from a twin, a better run of the same problem. It \
                        is no bound, and sees only what the twin does better. ";
        let time = "The bound on the time error is the distance, in the energy norm, to the exact \
                    solution on this mesh.";
        let parts = [
            (self.total_bound.is_some(), total),
            (self.estimate.is_some(), estimate),
            (true, time),
        ];
        parts.into_iter().filter(|part| part.0).map(|part| part.1).collect()
    }

    /// Names and values.
    pub(crate) fn whole_facts(&self) -> [(&'static str, Option<String>); 7] {
        let estimate = self.estimate.as_ref();
        let about = |text: String| format!("about {text}");
        let errors = self.receivers.iter().filter_map(|it| Some((it.estimated_error?, &it.name)));
        let worst = errors.max_by(|a, b| a.0.total_cmp(&b.0)).filter(|_| self.receivers.len() > 1);
        [
            ("total bound", self.total_bound.map(rounded_up)),
            ("total lower bound", self.total_lower_bound.map(rounded_down)),
            ("error of traces", estimate.and_then(|it| it.traces).map(percent).map(about)),
            (
                "worst receiver",
                worst.map(|(error, name)| format!("{name}, about {}", percent(error))),
            ),
            (
                "error in energy",
                estimate.and_then(|it| it.energy).map(|it| about(rounded_to(it, 2))),
            ),
            ("accuracy", self.accuracy.as_ref().map(ToString::to_string)),
            ("twin", estimate.map(|it| it.twin.to_string())),
        ]
    }
}
