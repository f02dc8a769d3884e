//! What each of several ranks writes or paints of a field, for the first to publish.

use std::io;
use std::path::Path;

use wp_fem::Model;
use wp_problem::{CellMap, Simulation};

use super::{gathers, report};
use crate::folder::{Stamp, names};
use crate::output::atomic::{self, AtomicFile};
use crate::output::vtu;
use crate::plot::ModelView;
use crate::report::Map;
use crate::{Error, Result};

/// Files in a work folder: their names, and what they hold.
pub(crate) type Files = Vec<(String, Stamp)>;

/// The results for which the first rank needs the others.
pub(crate) struct Gathered {
    /// Of the error map.
    pub pieces: Files,
    pub maps: Vec<Map>,
    pub models: Vec<ModelView>,
}

/// Writes a file whole, or not at all.
pub(super) fn write(
    folder: &Path,
    name: String,
    fill: impl FnOnce(&mut AtomicFile) -> io::Result<()>,
) -> Result<(String, Stamp)> {
    let path = folder.join(&name);
    atomic::write(&path, fill)?;
    Ok((name, Stamp::of(&path).map_err(|cause| Error::write(&path, cause))?))
}

/// Has each rank write its piece, unless it has only cells of layers. The first gets the list.
pub(super) fn write_all(
    model: &Model,
    folder: &Path,
    stem: &str,
    fill: impl FnOnce(&mut AtomicFile) -> io::Result<()>,
) -> Result<Files> {
    let (team, is_shown) =
        (model.space().mesh().team(), model.space().mesh().inner_cell_count() > 0);
    let number = team.pool(&[is_shown.into()])[..team.rank()].iter().sum::<f64>() as usize;
    let own = is_shown.then(|| write(folder, names::piece(stem, number), fill)).transpose()?;
    let texts = team.gather_texts(&serde_json::to_string(&own).expect("a stamp is plain data"));
    Ok(texts.iter().filter_map(|text| serde_json::from_str(text).ok()?).collect())
}

/// `None` on one process. All ranks call it.
pub(super) fn gather(
    simulation: &Simulation,
    maps: &[CellMap],
    time: f64,
    work: &Path,
) -> Result<Option<Gathered>> {
    let Some(model) = simulation.model().filter(|_| !simulation.team().is_alone()) else {
        return Ok(None);
    };
    let mut gathered = Gathered { pieces: Vec::new(), maps: Vec::new(), models: Vec::new() };
    if !maps.is_empty() {
        let fill = |file: &mut AtomicFile| vtu::write_maps(file, model.space().mesh(), time, maps);
        gathered.pieces = write_all(model, work, names::ERROR_MAP_PIECES, fill)?;
    }
    if simulation.output().report {
        gathered.maps = report::maps(model.space(), maps);
        if simulation.sensors().len() >= gathers::FEWEST_FOR_GATHER {
            gathered.models = gathers::models(simulation);
        }
    }
    Ok(Some(gathered))
}
