//! Runs that write nothing, and still have a report.

use std::time::Instant;

use wp_problem::Simulation;
use wp_problem::observer::Observer;
use wp_problem::run::Driver;

use super::kept::Kept;
use super::pictures::Pictures;
use crate::{Error, Result};

/// A [`Driver`] that also stops for the report's pictures.
pub struct Live {
    pub driver: Driver,
    pictures: Pictures,
}

/// A run that falls short is no error: its summary says so. One that is interrupted is.
pub fn in_memory(
    simulation: Simulation,
    started: Instant,
    observer: &mut dyn Observer,
) -> Result<Kept> {
    let mut live = Live::new(Driver::searching(simulation, started, observer)?);
    while !live.driver.is_over() {
        if observer.is_interrupted() {
            return Err(Error::interrupted());
        }
        live.advance_to(live.driver.simulation().end(), observer)?;
    }
    let simulation = live.driver.simulation().clone();
    Kept::of_results(&simulation, live.driver.into_results()?, live.pictures)
}

impl Live {
    pub fn new(driver: Driver) -> Self {
        Self { driver, pictures: Pictures::default() }
    }

    /// As [`Driver::advance_to`].
    pub fn advance_to(&mut self, time: f64, observer: &mut dyn Observer) -> Result<bool> {
        // A time beyond the end is refused before the run moves.
        let reach = if time <= self.driver.simulation().end() * (1.0 + 1e-12) { time } else { 0.0 };
        loop {
            let picture = self.pictures.next(self.driver.simulation()).filter(|&due| due <= reach);
            if !self.driver.advance_to(picture.unwrap_or(time), observer)? {
                if self.driver.time() == 0.0 {
                    // A tolerance has begun another run, perhaps on another mesh.
                    self.pictures = Pictures::default();
                }
                return Ok(false);
            }
            let Some((due, run)) = picture.zip(self.driver.run()) else { return Ok(true) };
            self.pictures.add(self.driver.simulation(), run, due);
        }
    }

    /// A copy of the results so far.
    pub fn kept(&mut self) -> Result<Kept> {
        let results = self.driver.results()?;
        Kept::of_results(self.driver.simulation(), results, self.pictures.clone())
    }
}
