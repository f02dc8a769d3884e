//! `source.shots`: a case for each place of one source.

use std::collections::HashSet;
use std::path::PathBuf;

use super::names::{MAX_CASES, check_names};
use crate::input::stations::{self, Station, Stations};
use crate::key::Keys;
use crate::schema::{At, Check, Shot, Shots, Walk};
use crate::simulation::stations_along;
use crate::{Data, Error, Problem, Result};

impl Problem {
    /// A name and a problem for each place of the source that has [shots](crate::Source::shots), to
    /// be the cases of a [`Suite`](super::Suite). There are none if no source has any.
    ///
    /// ```
    /// use wp_problem::{Problem, Receiver, Signal, Source, Steps, suite::Suite};
    ///
    /// let source = Source::shots_along([0.2, 2.0], [0.8, 2.0], 3, Signal::ricker(1.0, 1.5));
    /// let survey = Problem::on_square(8)
    ///     .source(source.on("ymax"))
    ///     .receiver("middle", Receiver::point([0.5, 0.5]))
    ///     .until(2.0, Steps::count(200));
    /// let results = Suite::from_iter(survey.shots()?).run()?;
    /// assert!(results.case("shot_2")?.receiver("middle")?.peak() > 0.0);
    /// # Ok::<(), wp_problem::Error>(())
    /// ```
    pub fn shots(&self) -> Result<Vec<(String, Self)>> {
        let has_shots = |&index: &usize| self.schema.source[index].has_many_shots();
        let mut firing = (0..self.schema.source.len()).filter(has_shots);
        let Some(index) = firing.next() else { return Ok(Vec::new()) };
        let (mut schema, mut keys) = (self.schema.clone(), Keys::new(self.origin.clone()));
        schema.check(&mut Walk::new(&mut keys))?;
        let shots = |index: usize| schema.source[index].shots.as_ref().expect("it was found so");
        if let Some(other) = firing.next() {
            return Err(keys.error(shots(other).key, "only one source may have `shots`"));
        }
        let (Stations { rows, warnings, .. }, file) = places(shots(index), &keys)?;
        let name = |(row, number): (&Station, usize)| {
            row.name.clone().unwrap_or_else(|| format!("shot_{number}"))
        };
        let names: Vec<String> = rows.iter().zip(1..).map(name).collect();
        check_names(&Vec::from_iter(names.iter().map(String::as_str))).map_err(
            |(row, cause)| match &file {
                Some(file) => Error::input(file, Some(rows[row].line), cause),
                None => keys.error(shots(index).key, cause),
            },
        )?;
        let number = |name: &String| name.parse::<i32>().ok()?.try_into().ok();
        let numbers: Option<Vec<usize>> = names.iter().map(number).collect();
        // `007` and `7` are two names of one number.
        let numbers = numbers.filter(|it| HashSet::<&usize>::from_iter(it).len() == it.len());
        let shot = |(row, (name, station)): (usize, (String, Station))| {
            let (mut problem, number) =
                (self.clone(), numbers.as_ref().map_or(row + 1, |it| it[row]));
            // A shot that is done stays so when other rows of its file change.
            let own = format!(
                "shot {number} at {:?}",
                station.coordinates.map(|it| it.map(f64::to_bits))
            );
            problem.identity.iter_mut().for_each(|identity| identity.extend(own.bytes()));
            let shot = Shot { number, station, file: file.clone(), warnings: warnings.clone() };
            problem.schema.source[index].shots = Some(Shots::One(Box::new(shot)).into());
            (name, problem)
        };
        Ok(names.into_iter().zip(rows).enumerate().map(shot).collect())
    }
}

fn places(shots: &At<Shots>, keys: &Keys) -> Result<(Stations, Option<PathBuf>)> {
    match &**shots {
        Shots::File(name) => {
            if let Some(Data::Contents(bytes)) = keys.data(name) {
                return Ok((stations::parse(&bytes[..], name.as_ref(), MAX_CASES, None)?, None));
            }
            let path = keys.input(shots.key, name)?;
            Ok((stations::read(&path, MAX_CASES, None)?, Some(path)))
        }
        Shots::Line(line) => {
            let rows = stations_along(line).map_err(|cause| keys.error(shots.key, cause))?;
            Ok((Stations { rows, reading: String::new(), warnings: Vec::new() }, None))
        }
        Shots::One(_) => unreachable!("one shot is not divided further"),
    }
}
