//! Writes a checkpoint. Several ranks send their entries to the first, so the file is one process's.

use std::io::{self, Write};
use std::path::Path;

use sha2::{Digest, Sha256};
use wp_problem::run::{Run, Session};

use super::contents::{Contents, FORMAT, Kind};
use super::order::{Order, shares};
use super::{MARK, TURNS, fingerprint, revision, twin_prefix};
use crate::output::atomic;
use crate::run::recorder::Position;
use crate::{Error, Result};

/// All ranks call it.
pub(in crate::run) fn write(
    path: &Path,
    session: &Session,
    run: &Run,
    outputs: Position,
) -> Result<()> {
    let (problem, own, mut states) = (session.simulation(), session.save(), Vec::new());
    let twins = session.twins().map(|(name, simulation, run)| (twin_prefix(name), simulation, run));
    for (prefix, simulation, run) in [(String::new(), problem, run)].into_iter().chain(twins) {
        let mut state = run.save()?;
        for name in Vec::from_iter(state.all_vectors().map(|it| it.0.to_owned())) {
            if shares(simulation, &name).next().is_some() {
                let mut whole = state.vector(&name).unwrap_or_default().to_vec();
                shares(simulation, &name).for_each(|(unknown, share)| whole[unknown] /= share);
                state.set_vector(name, whole);
            }
        }
        let turns = simulation.model().and_then(|model| model.turn_weights());
        TURNS
            .into_iter()
            .zip(turns.into_iter().flatten())
            .for_each(|(name, it)| state.set_vector(name, it));
        states.push((prefix, Order::of_unknowns(simulation), state));
    }
    let cells = problem
        .model()
        .filter(|_| own.scalars(Session::BY_CELL).is_some())
        .map(|it| Order::of_cells(it.space().mesh()));

    let mut arrays = Vec::new();
    for (prefix, _, state) in &states {
        arrays.extend(
            state
                .all_scalars()
                .map(|(name, it)| (format!("{prefix}{name}"), Kind::Scalars, None, it)),
        );
    }
    let order = |name: &str| cells.as_ref().filter(|_| name == Session::BY_CELL);
    arrays.extend(
        own.all_scalars().map(|(name, it)| (name.to_owned(), Kind::Scalars, order(name), it)),
    );
    for (prefix, order, state) in &states {
        arrays.extend(
            state
                .all_vectors()
                .map(|(name, it)| (format!("{prefix}{name}"), Kind::Vector, Some(order), it)),
        );
    }
    let write_arrays = |put: &mut dyn FnMut(&[f64]) -> io::Result<()>| {
        arrays.iter().try_for_each(|&(_, _, order, values)| match order {
            Some(order) => order.write(values, put),
            None => put(values),
        })
    };
    if !problem.team().is_first() {
        return write_arrays(&mut |_| Ok(())).map_err(|cause| Error::write(path, cause));
    }

    let listed = arrays.iter().map(|(name, kind, order, it)| {
        (name.clone(), *kind, order.map_or(it.len(), |it| it.total))
    });
    let contents = Contents {
        format: FORMAT,
        fingerprint: fingerprint(problem),
        revision: revision(problem) as u32,
        outputs,
        arrays: listed.collect(),
    };
    atomic::write(path, |file| {
        let mut hash = Sha256::new();
        let mut put = |bytes: &[u8]| {
            hash.update(bytes);
            file.write_all(bytes)
        };
        put(format!("{MARK}{}\n", serde_json::to_string(&contents)?).as_bytes())?;
        write_arrays(&mut |values| {
            put(Vec::from_iter(values.iter().map(|it| it.to_le_bytes())).as_flattened())
        })?;
        file.write_all(&hash.finalize())
    })
}
