//! A sweep in three stages, for a matrix whose product on some unknowns is completed elsewhere.
//!
//! The *rim* is the blocks that touch those unknowns. They are multiplied first, and *held* until
//! the inside has been swept.

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;

use super::sweep::{MOST_VECTORS, Stage};
use super::{Finish, MatrixFree, Scratch, Storage};

/// The blocks that touch some unknowns.
#[derive(Default)]
pub(crate) struct Rim {
    /// By block.
    is_rim: Vec<bool>,
    is_inside: Vec<bool>,
    all: Vec<bool>,
    /// The unknowns of each block of the rim.
    ranges: Vec<Range<usize>>,
    /// For each of the unknowns: its block, that one's place in `ranges`, and its own in that.
    places: Vec<[u32; 3]>,
    /// The mailboxes that hold parts of their product, each with the unknown's place.
    mail: Vec<[u32; 2]>,
}

/// The products of a lattice's rim, by block, each followed by its sums.
#[derive(Default)]
pub(super) struct Held(Vec<Mutex<Vec<f64>>>);

fn contents(held: &mut Mutex<Vec<f64>>) -> &mut Vec<f64> {
    held.get_mut().unwrap_or_else(PoisonError::into_inner)
}

impl MatrixFree {
    /// For the rising `unknowns`.
    pub fn rim(&self, unknowns: &[u32]) -> Rim {
        let blocks: Vec<Range<usize>> = match &self.0 {
            Storage::Blocks(blocks) => {
                blocks.list.iter().map(|block| block.owned.clone()).collect()
            }
            Storage::Tiles(tiles) => tiles.blocks().into_iter().map(|block| block.0).collect(),
        };
        let owner = |unknown: u32| blocks.partition_point(|block| block.end <= unknown as usize);
        let mut rim = Rim {
            is_rim: vec![false; blocks.len()],
            all: vec![true; blocks.len()],
            ..Rim::default()
        };
        unknowns.iter().for_each(|&unknown| rim.is_rim[owner(unknown)] = true);
        if let Storage::Blocks(all) = &self.0 {
            for (block, is_rim) in all.list.iter().zip(&mut rim.is_rim) {
                for ghost in &all.ghosts[block.ghosts.clone()] {
                    let Ok(place) = unknowns.binary_search(&ghost.unknown) else { continue };
                    rim.mail.push([ghost.mailbox, place as u32]);
                    *is_rim = true;
                }
            }
        }
        rim.is_inside = rim.is_rim.iter().map(|is_rim| !is_rim).collect();
        rim.ranges =
            blocks.iter().zip(&rim.is_rim).filter(|it| *it.1).map(|it| it.0.clone()).collect();
        let place = |&unknown: &u32| {
            let (block, held) =
                (owner(unknown), rim.ranges.partition_point(|it| it.end <= unknown as usize));
            [block as u32, held as u32, unknown - blocks[block].start as u32]
        };
        Rim { places: unknowns.iter().map(place).collect(), ..rim }
    }

    /// The first stage. It writes this matrix's product with `x` on the rim's unknowns.
    pub fn multiply_rim(
        &self,
        rim: &Rim,
        x: &mut [f64],
        products: &mut Vec<f64>,
        scratch: &mut Scratch,
    ) {
        products.clear();
        if let Storage::Blocks(blocks) = &self.0 {
            blocks.pass(
                (Stage::Rim, &rim.is_rim),
                Some(x),
                &mut [],
                &mut [],
                &[],
                &|_, _, _, _| {},
                scratch,
            );
            products.extend(rim.places.iter().map(|&[block, _, slot]| *scratch.held(block, slot)));
            rim.mail
                .iter()
                .for_each(|&[mailbox, at]| products[at as usize] += scratch.take_mail(mailbox));
            return;
        }
        let Held(mut held) = std::mem::take(&mut scratch.rim);
        held.resize_with(rim.ranges.len(), Mutex::default);
        let hold: &Finish<'_> = &|rows, product, _, _| {
            let place = rim.ranges.partition_point(|it| it.start < rows.start);
            let mut held = held[place].lock().unwrap_or_else(PoisonError::into_inner);
            held.clear();
            held.extend_from_slice(product);
        };
        self.sweep_blocks(Some([&rim.is_rim, &rim.all]), &mut [x], &mut [], &[], hold, scratch);
        let product =
            |&[_, block, slot]: &[u32; 3]| contents(&mut held[block as usize])[slot as usize];
        products.extend(rim.places.iter().map(product));
        scratch.rim = Held(held);
    }

    /// The second stage, which is a [sweep](Self::sweep) of the blocks that need nothing more.
    pub fn sweep_inside(
        &self,
        rim: &Rim,
        vectors: &mut [&mut [f64]],
        sums: &mut [f64],
        upcoming: &[&[f64]],
        finish: &Finish<'_>,
        scratch: &mut Scratch,
    ) {
        match &self.0 {
            Storage::Blocks(blocks) => {
                blocks.pass(
                    (Stage::Inside, &rim.is_rim),
                    None,
                    vectors,
                    sums,
                    upcoming,
                    finish,
                    scratch,
                );
            }
            Storage::Tiles(_) => {
                self.sweep_blocks(
                    Some([&rim.is_inside, &rim.all]),
                    vectors,
                    sums,
                    upcoming,
                    finish,
                    scratch,
                );
            }
        }
    }

    /// The last stage, with the whole `products` on the rim's unknowns. It completes the `sums`.
    pub fn finish_rim(
        &self,
        rim: &Rim,
        products: &[f64],
        vectors: &mut [&mut [f64]],
        sums: &mut [f64],
        finish: &Finish<'_>,
        scratch: &mut Scratch,
    ) {
        let places = rim.places.iter().zip(products);
        if let Storage::Blocks(blocks) = &self.0 {
            places.for_each(|(&[block, _, slot], &product)| *scratch.held(block, slot) = product);
            return blocks.pass(
                (Stage::Held, &rim.is_rim),
                None,
                vectors,
                sums,
                &[],
                finish,
                scratch,
            );
        }
        let held = &mut scratch.rim.0;
        places.for_each(|(&[_, block, slot], &it)| {
            contents(&mut held[block as usize])[slot as usize] = it
        });
        let (count, mut start) = (vectors.len(), 0);
        let mut rests = Vec::from_iter(vectors.iter_mut().map(|vector| &mut **vector));
        let mut tasks = Vec::with_capacity(held.len());
        for (rows, held) in rim.ranges.iter().zip(held.iter_mut().map(contents)) {
            let mut own: [&mut [f64]; MOST_VECTORS] = Default::default();
            for (own, rest) in own.iter_mut().zip(&mut rests) {
                *own = &mut rest.split_off_mut(..rows.end - start).unwrap_or_default()
                    [rows.start - start..];
            }
            start = rows.end;
            held.reserve_exact(sums.len());
            held.resize(rows.len() + sums.len(), 0.0);
            tasks.push((rows.clone(), held, own));
        }
        let work =
            |(rows, held, own): &mut (Range<usize>, &mut Vec<f64>, [&mut [f64]; MOST_VECTORS])| {
                let (product, sums) = held.split_at_mut(rows.len());
                finish(rows.clone(), product, &mut own[..count], sums);
            };
        match rayon::current_num_threads() {
            1 => tasks.iter_mut().for_each(work),
            _ => tasks.par_iter_mut().with_min_len(16).for_each(work),
        }
        for (rows, held, _) in &tasks {
            sums.iter_mut().zip(&held[rows.len()..]).for_each(|(sum, term)| *sum += term);
        }
    }
}
