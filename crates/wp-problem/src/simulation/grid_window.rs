//! The samples of a grid that one of several ranks holds: those round its part of the mesh.

use std::io;
use std::ops::Range;
use std::sync::OnceLock;

use crate::input::in_file::InFile;
use crate::ranks::Team;

/// So many values are checked at a time.
const AT_ONCE: usize = 1 << 16;

/// An array in its file, with a block of it in memory.
pub(super) struct Windowed {
    array: InFile,
    scale: f64,
    window: OnceLock<Window>,
}

pub(super) struct Window {
    /// Along each of the grid's axes: its samples, and the values between two.
    axes: Vec<(Range<usize>, usize)>,
    pub values: Vec<f64>,
}

impl Window {
    /// What a sample along an axis adds to a value's place, if the window has it.
    #[inline]
    pub fn offset(&self, axis: usize, sample: usize) -> Option<usize> {
        let (samples, stride) = &self.axes[axis];
        samples.contains(&sample).then(|| (sample - samples.start) * stride)
    }
}

/// The index and the value of the first entry in this rank's share of the file that `is_bad`.
pub(super) fn find_in_share(
    array: &InFile,
    team: &Team,
    is_bad: impl Fn(f64) -> bool,
) -> io::Result<Option<(Vec<usize>, f64)>> {
    let [start, end] = [0, 1].map(|next| array.count() * (team.rank() + next) / team.size());
    for first in (start..end).step_by(AT_ONCE) {
        let mut values = vec![0.0; AT_ONCE.min(end - first)];
        array.read_at(first, &mut values)?;
        if let Some((place, value)) = (first..).zip(values).find(|it| is_bad(it.1)) {
            let index =
                (0..array.shape.len()).map(|axis| place / array.stride(axis) % array.shape[axis]);
            return Ok(Some((index.collect(), value)));
        }
    }
    Ok(None)
}

impl Windowed {
    pub fn new(array: InFile, scale: f64) -> Self {
        Self { array, scale, window: OnceLock::new() }
    }

    pub fn window(&self) -> Option<&Window> {
        self.window.get()
    }

    /// One value straight from the file, which is slow. NaN if that fails.
    pub fn value(&self, place: usize) -> f64 {
        let mut value = [0.0];
        self.array.read_at(place, &mut value).map_or(f64::NAN, |()| self.scale * value[0])
    }

    /// Reads the block with these samples along each axis, given with its stride in the file.
    pub fn read(&self, block: &[(Range<usize>, usize)]) -> Result<(), String> {
        let count: usize = block.iter().map(|axis| axis.0.len()).product();
        crate::limits::ensure("the grid", 8.0 * count as f64)?;
        let mut order = Vec::from_iter(0..block.len());
        // An axis with one sample has the stride of its neighbour.
        order.sort_by_key(|&axis| (block[axis].1, block[axis].0.len() == 1));
        let (mut window, mut stride) =
            (Window { axes: block.to_vec(), values: vec![0.0; count] }, 1);
        for &axis in &order {
            window.axes[axis].1 = stride;
            stride *= block[axis].0.len();
        }
        let run = block[order[0]].0.len();
        for (start, values) in (0..).step_by(run).zip(window.values.chunks_mut(run)) {
            let sample = |(samples, stride): &(Range<usize>, usize)| {
                samples.start + start / stride % samples.len()
            };
            let first = window.axes.iter().zip(block).map(|(own, axis)| sample(own) * axis.1).sum();
            self.array
                .read_at(first, values)
                .map_err(|cause| format!("cannot read the file: {cause}"))?;
            values.iter_mut().for_each(|value| *value *= self.scale);
        }
        self.window.get_or_init(|| window);
        Ok(())
    }
}
