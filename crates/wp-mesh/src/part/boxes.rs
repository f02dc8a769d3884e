//! Parts of a box, made without the rest of it.

use std::ops::Range;
use std::sync::OnceLock;

use super::Place;
use crate::bricks::{mirrored_cells, places};
use crate::generate::{AXES, diagonal_cells};
use crate::team::Team;
use crate::{Error, Group, Mesh, Result, Shape};

/// The mesh that [`Mesh::bricks`] would make, or else [`Mesh::grid`].
#[derive(Clone, Copy, Debug)]
pub struct BoxPlan<'a> {
    /// The rising coordinates along each axis.
    pub lines: &'a [Vec<f64>],
    /// The rows of layers at the ends of each axis, for bricks. A grid has `None`.
    pub layers: Option<&'a [[usize; 2]]>,
    /// That of the cells.
    pub shape: Shape,
}

type Index = [usize; 3];

impl BoxPlan<'_> {
    /// A block of its bricks for each rank.
    ///
    /// # Errors
    /// If there are fewer bricks than ranks.
    pub fn part(&self, team: &Team) -> Result<Mesh> {
        let whole = self.whole();
        if volume(&whole) < team.size() {
            return Err(too_few(volume(&whole), "bricks", team));
        }
        let (mesh, place) =
            self.mesh_of(places(block_of(whole, team.rank(), team.size())).collect())?;
        Ok(mesh.joined(Place { team: team.clone(), ..place }))
    }

    /// The bricks along its sides, for one rank to study those. `bend` may move their vertices.
    pub fn shell<E: From<Error>>(
        &self,
        bend: impl FnOnce(Mesh) -> std::result::Result<Mesh, E>,
    ) -> std::result::Result<Mesh, E> {
        let (whole, mut bricks) = (self.whole(), Vec::new());
        for axis in 0..whole.len() {
            for first in [0, whole[axis].end - 1] {
                let mut side = whole.clone();
                side[axis] = first..first + 1;
                bricks.extend(places(side));
            }
        }
        bricks.sort_unstable_by_key(|&[x, y, z]| [z, y, x]);
        bricks.dedup();
        let mut mesh = bend(self.mesh_of(bricks)?.0)?;
        let mut sides =
            Vec::from_iter(mesh.groups.iter().flat_map(|it| mesh.find_faces(it)).flatten());
        sides.sort_unstable();
        mesh.boundary = OnceLock::from(sides);
        Ok(mesh)
    }

    fn whole(&self) -> Vec<Range<usize>> {
        self.lines.iter().map(|line| 0..line.len() - 1).collect()
    }

    fn inner(&self) -> Vec<Range<usize>> {
        let rows = |axis: usize| self.layers.map_or([0; 2], |layers| layers[axis]);
        self.whole()
            .into_iter()
            .enumerate()
            .map(|(axis, all)| rows(axis)[0]..all.end - rows(axis)[1])
            .collect()
    }

    /// The corners of a brick's cells, for bricks of even and of odd place. With an axis, those of
    /// its lower side across that.
    fn patterns(&self, across: Option<usize>) -> [Vec<u32>; 2] {
        let (dimension, first) =
            (self.lines.len(), self.inner().iter().map(|it| it.start).sum::<usize>());
        [0, 1].map(|parity| match self.layers {
            Some(_) => mirrored_cells(self.shape, dimension, across, first + parity),
            None => diagonal_cells(self.shape, dimension, across),
        })
    }

    /// The `bricks` come with x running fastest.
    fn mesh_of(&self, mut bricks: Vec<Index>) -> Result<(Mesh, Place)> {
        let (shape, dimension, whole, inner) =
            (self.shape, self.lines.len(), self.whole(), self.inner());
        let patterns = self.patterns(None);
        let each = patterns[0].len() / shape.corner_count(dimension);
        Mesh::check_cell_count((bricks.len() * each) as f64)?;
        let is_inner = |at: &Index| inner.iter().zip(at).all(|(range, i)| range.contains(i));
        bricks.sort_by_key(|at| !is_inner(at));

        let all = Vec::from_iter(self.lines.iter().map(|line| 0..line.len()));
        let corner = |at: Index, corner: usize| {
            before(&all, [0, 1, 2].map(|a| at[a] + (corner >> a & 1))) as u64
        };
        let mut numbers = Vec::from_iter(
            bricks.iter().flat_map(|&at| (0..1 << dimension).map(move |it| corner(at, it))),
        );
        numbers.sort_unstable();
        numbers.dedup();
        numbers.shrink_to_fit();
        let cells_of = |at: Index, patterns: &[Vec<u32>; 2], cells: &mut Vec<u32>| {
            let vertex =
                |&own: &u32| numbers.partition_point(|&it| it < corner(at, own as usize)) as u32;
            cells.extend(patterns[at.iter().sum::<usize>() % 2].iter().map(vertex));
        };
        let mut cells = Vec::with_capacity(bricks.len() * patterns[0].len());
        bricks.iter().for_each(|&at| cells_of(at, &patterns, &mut cells));
        let point = |&number: &u64| {
            let (mut rest, mut point) = (number as usize, [0.0; 3]);
            for (coordinate, line) in point.iter_mut().zip(self.lines) {
                (*coordinate, rest) = (line[rest % line.len()], rest / line.len());
            }
            point
        };
        let mut mesh =
            Mesh::unchecked(shape, dimension, numbers.iter().map(point).collect(), cells);

        for (axis, end) in (0..dimension).flat_map(|axis| [(axis, 0), (axis, 1)]) {
            let (name, number) =
                (format!("{}{}", AXES[axis], ["min", "max"][end]), mesh.groups.len() as i64 + 1);
            let (mut side, patterns) =
                (Group::empty(shape, dimension - 1, number, Some(name)), self.patterns(Some(axis)));
            for mut at in bricks
                .iter()
                .copied()
                .filter(|at| at[axis] == [inner[axis].start, inner[axis].end - 1][end])
            {
                at[axis] += end;
                cells_of(at, &patterns, &mut side.vertices);
            }
            mesh.groups.push(Group { is_elsewhere: true, ..side });
        }

        // The whole has the inner bricks first.
        let rank = |&at: &Index| match is_inner(&at) {
            true => before(&inner, at),
            false => volume(&inner) + before(&whole, at) - before(&inner, at),
        };
        let cells = Vec::from_iter(
            bricks.iter().map(rank).flat_map(|it| (it * each) as u64..((it + 1) * each) as u64),
        );
        mesh.tags.original = cells.clone();
        mesh.tags.inner = (inner != whole).then(|| each * bricks.partition_point(is_inner));
        let totals = [volume(&all), volume(&whole) * each].map(|count| count as u64);
        Ok((mesh.validated()?, Place { vertices: numbers, cells, totals, ..Place::default() }))
    }
}

pub(super) fn too_few(count: usize, what: &str, team: &Team) -> Error {
    let ranks = team.size();
    Error::invalid_mesh(format!(
        "the mesh has {count} {what}, too few for {ranks} ranks; use fewer ranks"
    ))
}

fn volume(block: &[Range<usize>]) -> usize {
    block.iter().map(Range::len).product()
}

/// How many places of a block come before `at`, with x running fastest.
fn before(block: &[Range<usize>], at: Index) -> usize {
    let Some((last, rest)) = block.split_last() else { return 0 };
    let along = at[rest.len()];
    let within = if last.contains(&along) { before(rest, at) } else { 0 };
    (along.clamp(last.start, last.end) - last.start) * volume(rest) + within
}

/// Halves a block across its longest axis, again and again, until one of so many ranks is left.
fn block_of(mut block: Vec<Range<usize>>, rank: usize, ranks: usize) -> Vec<Range<usize>> {
    if ranks == 1 {
        return block;
    }
    let axis = (0..block.len()).max_by_key(|&axis| block[axis].len()).unwrap_or(0);
    let (Range { start, end }, slice) = (block[axis].clone(), volume(&block) / block[axis].len());
    let rows = ((2 * (end - start) * (ranks / 2) + ranks) / (2 * ranks)).clamp(1, end - start - 1);
    // Neither half may get more ranks than it has bricks.
    let lower =
        (ranks / 2).min(rows * slice).max(ranks.saturating_sub((end - start - rows) * slice));
    block[axis] = if rank < lower { start..start + rows } else { start + rows..end };
    if rank < lower {
        block_of(block, rank, lower)
    } else {
        block_of(block, rank - lower, ranks - lower)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_blocks_of_any_number_of_ranks_fill_a_box_once() {
        let whole = vec![0..5, 0..3, 0..4];
        for ranks in 1..=volume(&whole) {
            let blocks =
                Vec::from_iter((0..ranks).map(|rank| block_of(whole.clone(), rank, ranks)));
            assert!(blocks.iter().all(|block| volume(block) > 0), "{ranks}");
            let mut all =
                Vec::from_iter(blocks.into_iter().flat_map(places).map(|at| before(&whole, at)));
            all.sort_unstable();
            assert_eq!(all, Vec::from_iter(0..volume(&whole)), "{ranks}");
        }
    }

    #[test]
    fn a_thousand_ranks_share_a_cube_as_evenly_as_the_manual_says() {
        let sizes = (0..1000).map(|rank| volume(&block_of(vec![0..250; 3], rank, 1000)));
        assert!(sizes.max().unwrap() as f64 <= 1.08 * 250.0_f64.powi(3) / 1000.0);
    }

    #[test]
    fn a_block_has_the_cells_of_the_whole_box() {
        let lines =
            [vec![0.0, 1.0, 2.5, 3.0, 5.0], vec![0.0, 1.0, 2.0, 4.0], vec![-1.0, 0.0, 1.0, 3.0]];
        let rows = [[1, 1], [0, 1], [1, 0]];
        for (dimension, shape) in
            [2, 3].into_iter().flat_map(|it| [(it, Shape::Simplex), (it, Shape::Tensor)])
        {
            let (lines, rows) = (&lines[..dimension], &rows[..dimension]);
            let slices = Vec::from_iter(lines.iter().map(Vec::as_slice));
            for (whole, layers) in [
                (Mesh::bricks(&slices, rows, shape), Some(rows)),
                (Mesh::grid(&slices, shape), None),
            ] {
                let (whole, plan) = (whole.unwrap(), BoxPlan { lines, layers, shape });
                let mut members = vec![0; 2 * dimension];
                for rank in 0..3 {
                    let (part, place) =
                        plan.mesh_of(places(block_of(plan.whole(), rank, 3)).collect()).unwrap();
                    for (cell, &number) in place.cells.iter().enumerate() {
                        assert!(part.cell_points(cell).eq(whole.cell_points(number as usize)));
                        assert_eq!(
                            cell < part.inner_cell_count(),
                            (number as usize) < whole.inner_cell_count()
                        );
                    }
                    for (count, group) in members.iter_mut().zip(part.groups()) {
                        *count += part.faces_of(group).unwrap().len();
                    }
                }
                assert_eq!(members, Vec::from_iter(whole.groups().iter().map(Group::member_count)));
            }
        }
    }
}
