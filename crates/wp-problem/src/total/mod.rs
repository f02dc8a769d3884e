//! The guarantee on the whole error.

use wp_time::State;

use crate::Result;
use crate::run::Run;
use crate::schema::given;
use crate::simulation::Simulation;

pub(crate) struct Total;

#[derive(Default)]
pub(crate) struct TotalFigures {
    pub time: f64,
    pub bound: Option<f64>,
    pub relative: Option<f64>,
    pub lower: Option<f64>,
    pub guaranteed: bool,
    pub caveats: Vec<String>,
}

impl Total {
    pub fn check(simulation: &Simulation) -> Result<()> {
        let cause = "there is no total bound for this problem; `accuracy.estimate = true` estimates the whole error";
        Err(simulation.error_at(given(&simulation.schema().bound.kinds).unwrap_or_default(), cause))
    }

    pub fn bytes(_simulation: &Simulation, _twin: Option<&Simulation>) -> f64 {
        0.0
    }

    pub fn new(simulation: &Simulation, _twin: Option<&Simulation>) -> Result<Self> {
        Self::check(simulation).map(|()| Self)
    }

    pub fn due(&self) -> Option<f64> {
        None
    }

    pub fn visit(&mut self, _run: &mut Run, _twin: Option<&mut Run>) -> Result<()> {
        Ok(())
    }

    pub fn save(&self, _state: &mut State<'static>) {}

    pub fn restore(&mut self, _state: &State<'_>) -> Result<()> {
        Ok(())
    }

    pub fn figures(&self) -> TotalFigures {
        TotalFigures::default()
    }

    pub fn cell_map(&self) -> Vec<f64> {
        Vec::new()
    }
}
