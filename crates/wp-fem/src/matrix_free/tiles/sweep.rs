//! One pass over the tiles, on one thread or several.
//!
//! A tile reads the lower faces of the tiles after it, and leaves them their share of the product
//! as *mail*. Each thread takes a *run* of consecutive tiles. Before any is finished, it copies the
//! faces that it needs of later runs, and works out for itself the mail from earlier ones. Every
//! sum is thus made as on one thread.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

use pulp::bytemuck::{cast_slice, cast_slice_mut};
use rayon::prelude::*;
use wp_mesh::memory::prefetch;

use super::Tiles;
use super::faces::Next;
use super::layout::{LANES, Row, Tile, Tiling};
use super::lines::Work;
use super::runs::{Buffers, Parts, Run, Worker};
use crate::matrix_free::prefetch::Prefetcher;
use crate::matrix_free::sweep::{Finish, MOST_STREAMS, MOST_VECTORS};

/// A run of fewer unknowns takes less time than waking a thread. Tests share out even small meshes.
const SHORTEST_RUN: usize = if cfg!(test) { 1 } else { 4096 };

/// One thread prepares all runs if the layers of tiles between them have fewer unknowns than this.
const PREPARED_ALONE: usize = if cfg!(test) { 1 << 14 } else { 1 << 17 };

/// About what it takes to put a thread to sleep and wake it.
const LONGEST_SPIN: Duration = Duration::from_micros(200);

/// Fewer unknowns than this stay in cache from one sweep to the next.
const PREFETCH_FROM: usize = if cfg!(test) { 1 } else { 1 << 14 };

/// The work space of sweeps. It grows in the first one.
#[derive(Default)]
pub(crate) struct Scratch {
    roles: Vec<[bool; 2]>,
    /// The tiles that are to be finished.
    wanted: Vec<usize>,
    /// The sums of each.
    sums: Vec<f64>,
    workers: Vec<Worker>,
}

/// What a caller asks for.
pub(crate) struct Sweep<'a> {
    pub matrix: &'a Tiles,
    /// By block: whether it is finished, and whether x may be other than zero on it. `None` is all.
    pub blocks: Option<[&'a [bool]; 2]>,
    pub upcoming: &'a [&'a [f64]],
    pub finish: &'a Finish<'a>,
}

/// What all threads of a sweep share.
struct Pass<'a> {
    matrix: &'a Tiles,
    tiling: &'a Tiling,
    /// As [`Sweep::blocks`], by tile.
    roles: &'a [[bool; 2]],
    upcoming: &'a [&'a [f64]],
    finish: &'a Finish<'a>,
}

impl Sweep<'_> {
    /// Multiplies `vectors[0]`, and finishes each wanted block.
    pub fn pass(&self, vectors: &mut [&mut [f64]], sums: &mut [f64], scratch: &mut Scratch) {
        let (tiling, vector_count) = (&*self.matrix.tiling, vectors.len());
        assert!(
            (1..=MOST_VECTORS).contains(&vector_count),
            "a sweep takes 1 to {MOST_VECTORS} vectors"
        );
        let mut parts = Parts { offsets: [0, tiling.in_full_tiles], ..Default::default() };
        for (at, vector) in vectors.iter_mut().enumerate() {
            assert_eq!(vector.len(), tiling.unknowns, "a vector has the wrong length");
            (parts.vectors[0][at], parts.vectors[1][at]) =
                vector.split_at_mut(tiling.in_full_tiles);
        }
        let Scratch { wanted, sums: tile_sums, workers, roles } = scratch;
        let role = |block: usize| self.blocks.map_or([true; 2], |lists| lists.map(|it| it[block]));
        roles.clear();
        roles.extend(tiling.tiles.iter().map(|tile| tile.block.map_or([false; 2], role)));
        let Self { matrix, upcoming, finish, .. } = *self;
        let pass = Pass { matrix, tiling, roles, upcoming, finish };
        wanted.clear();
        wanted.extend((0..tiling.tiles.len()).filter(|&tile| pass.wants(tile)));
        tile_sums.resize(tile_sums.len().max(wanted.len() * sums.len()), 0.0);
        let tile_sums = &mut tile_sums[..wanted.len() * sums.len()];
        let most = wanted.len().min(wanted.len() * tiling.layout.rows() * LANES / SHORTEST_RUN);
        let threads = if most < 2 { 1 } else { most.min(rayon::current_num_threads()) };
        workers.resize_with(threads.max(workers.len()), Worker::default);

        let (tiles, sum_count) = (0..tiling.tiles.len(), sums.len());
        let whole = Run { tiles, wanted, parts, vector_count, sums: tile_sums, sum_count };
        match &mut workers[..threads] {
            [worker] => pass.multiply(whole, worker),
            workers => pass.share_out(whole, workers),
        }
        sums.fill(0.0);
        for own in tile_sums.chunks_exact(sum_count.max(1)) {
            sums.iter_mut().zip(own).for_each(|(sum, term)| *sum += term);
        }
    }
}

impl Pass<'_> {
    #[inline(always)]
    fn wants(&self, tile: usize) -> bool {
        self.roles[tile][0]
    }

    #[inline(always)]
    fn moves(&self, tile: usize) -> bool {
        self.roles[tile][1]
    }

    /// The caller takes the last run itself. A short sweep is over before a thread could be woken,
    /// so it also stays awake for the others.
    fn share_out(&self, mut rest: Run<'_>, workers: &mut [Worker]) {
        let (tiling, count, threads) = (self.tiling, rest.wanted.len(), workers.len());
        let share = |run: usize| run * count / threads..(run + 1) * count / threads;
        let prepare = |(run, worker): (usize, &mut Worker)| self.prepare(&rest, share(run), worker);
        if threads
            * tiling.layout.tile_stride(tiling.layout.dimension - 1)
            * tiling.layout.rows()
            * LANES
            < PREPARED_ALONE
        {
            workers.iter_mut().enumerate().for_each(prepare);
        } else {
            workers.par_iter_mut().enumerate().for_each(prepare);
        }
        let Some((own, others)) = workers.split_last_mut() else { return };
        let busy = &AtomicUsize::new(others.len());
        rayon::in_place_scope(|scope| {
            for (run, worker) in others.iter_mut().enumerate() {
                let front = rest.cut(share(run).len(), &tiling.tiles);
                scope.spawn(move |_| {
                    self.multiply(front, worker);
                    busy.fetch_sub(1, Relaxed);
                });
            }
            self.multiply(rest, own);
            let clock = Instant::now();
            while busy.load(Relaxed) > 0 && clock.elapsed() < LONGEST_SPIN {
                std::thread::yield_now();
            }
        });
    }

    /// Gets what a run of the wanted tiles needs of the others.
    fn prepare(&self, whole: &Run<'_>, run: Range<usize>, worker: &mut Worker) {
        let (tiling, layout) = (self.tiling, &self.tiling.layout);
        let start = if run.start == 0 { 0 } else { whole.wanted[run.start] };
        let end = whole.wanted.get(run.end).copied().unwrap_or(tiling.tiles.len());
        let (wanted, buffers) = (&whole.wanted[run], &mut worker.buffers(layout));
        for axis in 0..layout.dimension {
            let stride = layout.tile_stride(axis);
            for &tile in wanted.iter().take_while(|&&tile| tile < start + stride) {
                if let Some(before) = tiling.tiles[tile].before(axis) {
                    self.work_out_mail(before, axis, &whole.parts, buffers);
                }
            }
            for &tile in wanted.iter().rev().take_while(|&&tile| tile + stride >= end) {
                if let Some(after) =
                    tiling.tiles[tile].after(axis).filter(|&after| self.moves(after))
                {
                    let after = &tiling.tiles[after];
                    let copy = &mut buffers.copies[axis][after.column(axis)];
                    self.copy_face(after, axis, whole.parts.x(after), copy);
                }
            }
        }
    }

    fn copy_face(&self, tile: &Tile, axis: usize, x: &[f64], face: &mut [Row]) {
        let pattern = &self.tiling.patterns[tile.pattern];
        if tile.is_full {
            let rows: &[Row] = cast_slice(x);
            for line in &pattern.lines[axis] {
                face[usize::from(line.face)] = rows[usize::from(line.start)];
            }
            return;
        }
        let face = face.as_flattened_mut();
        face.fill(0.0);
        for &(slot, unknown) in &pattern.faces[axis] {
            face[usize::from(slot)] = x[usize::from(unknown)];
        }
    }

    /// A tile's values by slot.
    #[inline(always)]
    fn rows<'x>(&'x self, at: usize, parts: &'x Parts<'_>, buffer: &'x mut [Row]) -> &'x [Row] {
        let tile = &self.tiling.tiles[at];
        if !self.moves(at) {
            return &self.matrix.zeros;
        }
        if tile.is_full {
            return cast_slice(parts.x(tile));
        }
        let (values, slots) =
            (buffer.as_flattened_mut(), &self.tiling.patterns[tile.pattern].slots);
        values.fill(0.0);
        for (&slot, &value) in slots.iter().zip(parts.x(tile)) {
            values[usize::from(slot)] = value;
        }
        buffer
    }

    /// The lower face of the tile `after` another. It must not have been finished.
    #[inline(always)]
    fn next<'x>(
        &'x self,
        after: Option<usize>,
        axis: usize,
        parts: &'x Parts<'_>,
        face: &'x mut [Row],
    ) -> Next<'x> {
        let Some(after) = after.filter(|&after| self.moves(after)) else {
            return Next::Face(&self.matrix.zeros);
        };
        let tile = &self.tiling.tiles[after];
        if tile.is_full {
            return Next::InTile(cast_slice(parts.x(tile)));
        }
        self.copy_face(tile, axis, parts.x(tile), face);
        Next::Face(face)
    }

    /// Works through a tile's lines along one axis.
    #[inline(always)]
    fn lines(
        &self,
        (at, axis): (usize, usize),
        (x, next): (&[Row], Next<'_>),
        [y, mail]: [&mut [Row]; 2],
        prefetcher: &mut Prefetcher<'_>,
    ) {
        let Tiles { tiling, factors, kernel, .. } = self.matrix;
        let lines = &tiling.patterns[tiling.tiles[at].pattern].lines[axis];
        let (factors, at_nodes) = factors.of(at, axis);
        kernel.multiply(&mut Work { lines, axis, factors, at_nodes, x, y, next, mail, prefetcher });
    }

    /// The mail of a tile that this thread does not finish.
    fn work_out_mail(&self, at: usize, axis: usize, parts: &Parts<'_>, buffers: &mut Buffers<'_>) {
        let (tiling, after) = (self.tiling, self.tiling.tiles[at].after(axis));
        let mail = &mut buffers.mail[axis][tiling.tiles[at].column(axis)];
        if !self.moves(at) && !after.is_some_and(|after| self.moves(after)) {
            return mail.fill([0.0; LANES]);
        }
        let (x, next) =
            (self.rows(at, parts, buffers.x), self.next(after, axis, parts, buffers.next));
        self.lines((at, axis), (x, next), [buffers.y, mail], &mut Prefetcher::default());
    }

    fn multiply(&self, mut run: Run<'_>, worker: &mut Worker) {
        let (tiling, layout) = (self.tiling, &self.tiling.layout);
        let (buffers, streams) =
            (&mut worker.buffers(layout), &mut [std::ptr::null(); MOST_STREAMS]);
        for (index, &at) in run.wanted.iter().enumerate() {
            let tile = &tiling.tiles[at];
            let pattern = &tiling.patterns[tile.pattern];
            for axis in 0..layout.dimension {
                match tile.before(axis) {
                    None => buffers.mail[axis][tile.column(axis)].fill([0.0; LANES]),
                    Some(before) if before < run.tiles.start || self.wants(before) => {}
                    Some(before) => self.work_out_mail(before, axis, &run.parts, buffers),
                }
            }
            let mut prefetcher = self.prefetcher(&run, index, streams);
            let x = self.rows(at, &run.parts, buffers.x);
            for axis in 0..layout.dimension {
                let (column, after) = (tile.column(axis), tile.after(axis));
                let beside = || [tile.before(axis), after].into_iter().flatten();
                if !self.moves(at) && !beside().any(|other| self.moves(other)) {
                    // The mail that came is zero, as is that which leaves.
                    if axis == 0 {
                        buffers.y.fill([0.0; LANES]);
                    }
                    continue;
                }
                let next =
                    match after.is_some_and(|after| after >= run.tiles.end && self.moves(after)) {
                        true => Next::Face(&buffers.copies[axis][column.clone()]),
                        false => self.next(after, axis, &run.parts, buffers.next),
                    };
                let mail = &mut buffers.mail[axis][column];
                self.lines((at, axis), (x, next), [buffers.y, mail], &mut prefetcher);
            }
            let mut product: &mut [f64] = cast_slice_mut(buffers.y);
            if !tile.is_full {
                let packed = &mut buffers.product.as_flattened_mut()[..pattern.slots.len()];
                for (value, &slot) in packed.iter_mut().zip(&pattern.slots) {
                    *value = product[usize::from(slot)];
                }
                product = packed;
            }
            let (kind, range) = run.parts.locate(tile);
            let mut vectors = (run.parts.vectors[kind].each_mut())
                .map(|vector| vector.get_mut(range.clone()).unwrap_or_default());
            let sums = &mut run.sums[index * run.sum_count..][..run.sum_count];
            sums.fill(0.0);
            (self.finish)(tile.unknowns.clone(), product, &mut vectors[..run.vector_count], sums);
        }
    }

    /// Fetches what finishing a tile will touch, and what later ones begin with.
    #[inline]
    fn prefetcher<'p>(
        &self,
        run: &Run<'_>,
        index: usize,
        streams: &'p mut [*const f64; MOST_STREAMS],
    ) -> Prefetcher<'p> {
        let (tiling, layout) = (self.tiling, &self.tiling.layout);
        let Some(&next) = run.wanted.get(index + 1).filter(|_| tiling.unknowns >= PREFETCH_FROM)
        else {
            return Prefetcher::default();
        };
        self.matrix.factors.prefetch(next);
        let above = tiling.tiles[next]
            .after(layout.dimension - 1)
            .filter(|&it| it < run.tiles.end && self.moves(it));
        if let Some(above) = above {
            let face = run.parts.x(&tiling.tiles[above]).as_ptr();
            (0..layout.face_rows()).for_each(|row| prefetch(face.wrapping_add(row * LANES)));
        }
        // A tile begins with a face of the next, so x is fetched two tiles ahead.
        let later = run.wanted.get(index + 2).filter(|&&later| self.moves(later));
        streams[0] = later.map_or(self.matrix.zeros.as_ptr().cast(), |&later| {
            run.parts.x(&tiling.tiles[later]).as_ptr()
        });
        let tile = &tiling.tiles[run.wanted[index]];
        let ((kind, range), mut count) = (run.parts.locate(tile), 1);
        let written = if self.moves(run.wanted[index]) { run.vector_count } else { 1 };
        for vector in &run.parts.vectors[kind][1..written] {
            (streams[count], count) = (vector.as_ptr().wrapping_add(range.start), count + 1);
        }
        for vector in self.upcoming.iter().take(MOST_STREAMS - count) {
            (streams[count], count) =
                (vector.as_ptr().wrapping_add(tile.unknowns.start), count + 1);
        }
        Prefetcher::new(&streams[..count], range.len(), layout.dimension * layout.face_rows())
    }
}
