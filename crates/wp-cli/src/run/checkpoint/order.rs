//! Between the arrays of a file, which are whole, and the entries that one rank has of them.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};

use wp_mesh::Mesh;
use wp_problem::Simulation;
use wp_problem::ranks::Team;

/// The first rank holds so many values at a time.
const AT_ONCE: usize = 1 << 17;

/// This rank's entries in the order of the file.
pub(super) struct Order<'a> {
    team: &'a Team,
    entries: Cow<'a, [u32]>,
    /// The place of each in the file's array, rising. There are none if the entries are all.
    places: Cow<'a, [u64]>,
    pub total: usize,
}

impl<'a> Order<'a> {
    /// All ranks call it.
    pub fn of_unknowns(simulation: &'a Simulation) -> Self {
        let team = simulation.team();
        let places = if team.is_alone() { &[] } else { simulation.whole_places() };
        let total = simulation.operator().whole_unknowns();
        Self { team, entries: simulation.permutation().into(), places: places.into(), total }
    }

    pub fn of_cells(mesh: &'a Mesh) -> Self {
        let places = (0..mesh.cell_count()).map(|cell| mesh.whole_cell(cell)).collect();
        Self {
            team: mesh.team(),
            entries: (0..mesh.cell_count() as u32).collect(),
            places,
            total: mesh.whole_cell_count(),
        }
    }

    pub fn len(&self) -> usize {
        self.entries.len()
    }

    /// Shows the first rank's `put` the whole array, piece by piece. All ranks call it.
    pub fn write(
        &self,
        values: &[f64],
        put: &mut dyn FnMut(&[f64]) -> io::Result<()>,
    ) -> io::Result<()> {
        let value = |&entry: &u32| values[entry as usize];
        if self.team.is_alone() {
            return self
                .entries
                .chunks(AT_ONCE)
                .try_for_each(|it| put(&Vec::from_iter(it.iter().map(value))));
        }
        for start in (0..self.total).step_by(AT_ONCE) {
            let [from, to] = [start, start + AT_ONCE]
                .map(|end| self.places.partition_point(|&it| it < end as u64));
            let own = self.places[from..to].iter().zip(&self.entries[from..to]);
            let own = own.flat_map(|(&place, entry)| [(place - start as u64) as f64, value(entry)]);
            let parcels = self.team.gather(&Vec::from_iter(own));
            let mut whole =
                vec![0.0; if self.team.is_first() { AT_ONCE.min(self.total - start) } else { 0 }];
            // The owner of a shared unknown has the last word.
            for &[place, value] in parcels.iter().rev().flat_map(|parcel| parcel.as_chunks().0) {
                whole[place as usize] = value;
            }
            put(&whole)?;
        }
        Ok(())
    }

    /// Takes this rank's entries from the array at the byte `start`.
    pub fn read(
        &self,
        file: &mut BufReader<File>,
        start: u64,
        values: &mut [f64],
    ) -> io::Result<()> {
        file.seek(SeekFrom::Start(start))?;
        let (mut next, mut bytes) = (0, [0; 8]);
        for (index, &entry) in self.entries.iter().enumerate() {
            let place = self.places.get(index).copied().unwrap_or(next);
            if place > next {
                file.seek_relative(8 * (place - next) as i64)?;
            }
            file.read_exact(&mut bytes)?;
            (values[entry as usize], next) = (f64::from_le_bytes(bytes), place + 1);
        }
        Ok(())
    }
}

/// The shared unknowns, each with the part of its value that this rank holds in the vector `name`.
/// Only loads are held in parts.
pub(super) fn shares<'a>(
    simulation: &'a Simulation,
    name: &str,
) -> impl Iterator<Item = (usize, f64)> + use<'a> {
    let cut = simulation.operator().cut().filter(|_| name.ends_with(".field"));
    cut.into_iter().flat_map(|cut| cut.unknowns().shares())
}
