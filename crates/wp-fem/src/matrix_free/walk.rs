//! The faster way through a block, for the elements of [`Products`]: a walk along chains of
//! cells, one chain in each SIMD lane.
//!
//! Moving values between lanes and memory costs more than the arithmetic. A cell therefore fetches
//! only the nodes at its last corner and gives back only those at its first; the others stay in
//! registers. The nodes inside cells lie lane by lane in memory and move as whole vectors. So do
//! the sums at *joints*, the nodes inside the sides between a chain's cells, which no other cell has.

use std::marker::PhantomData;

use pulp::{Simd, WithSimd};
use wp_mesh::ChainLink;

use super::kernel::{Multiply, Work};
use super::lanes::{gather, load_every, scatter, store_every};
use super::prefetch::{Prefetcher, prefetch_table};
use super::products::{ARRIVING, LEAVING, Nodal, Products, SIDE, is_in, node_of, sets, unroll};
use super::slots::{SPARE_SLOTS, Values};

pub(super) const BUNDLE: usize = ChainLink::BUNDLE;

/// One physics on one element of [`Products`], with up to three components.
pub(crate) trait ChainKernel<const CORNERS: usize, const LARGEST: usize, const COMPONENTS: usize>:
    'static
{
    /// The rows of factors. They describe a cell with its corners in its link's order.
    const FACTORS: usize;

    /// Adds the cells' stiffness times the coefficients `c` to `y`. It must be `#[inline(always)]`.
    fn apply<S: Simd>(
        simd: S,
        factors: &[f64],
        c: &[Nodal<S>; COMPONENTS],
        y: &mut [Nodal<S>; COMPONENTS],
    );
}

/// The set of the side through which a chain enters a cell.
pub(super) const fn entry(corners: usize) -> usize {
    (1 << (corners - 1)) - 1
}

/// Whether the node of a set is in a stage, and has a row of slots there.
pub(super) const fn is_listed(corners: usize, set: usize, stage: u8) -> bool {
    let is_inner = set + 1 == 1 << corners;
    is_in(corners, set, stage) && !is_inner && !(stage == LEAVING && set == entry(corners))
}

pub(super) fn multiply<
    const CORNERS: usize,
    const LARGEST: usize,
    const COMPONENTS: usize,
    Kernel,
>() -> Box<Multiply>
where
    Kernel: ChainKernel<CORNERS, LARGEST, COMPONENTS>,
{
    Box::new(|simd, work| simd.run(Walk::<CORNERS, LARGEST, COMPONENTS, Kernel>(work, PhantomData)))
}

/// One component's moves between the slots and the lanes.
struct Moves<const CORNERS: usize, const LARGEST: usize>;

impl<const CORNERS: usize, const LARGEST: usize> Moves<CORNERS, LARGEST> {
    /// How many of the first `nodes` nodes are listed.
    const fn rows(nodes: usize, stage: u8) -> usize {
        if nodes == 0 {
            0
        } else {
            Self::rows(nodes - 1, stage) + Self::is_listed(nodes - 1, stage) as usize
        }
    }

    const fn is_listed(node: usize, stage: u8) -> bool {
        node < Products::<CORNERS, LARGEST>::NODES && is_listed(CORNERS, sets(CORNERS)[node], stage)
    }

    #[inline(always)]
    fn fetch<S: Simd, const STAGE: u8>(x: &Values, slots: &[u16], values: &mut Nodal<S>) {
        unroll!(NODE in 0..15 {
            if const { Self::is_listed(NODE, STAGE) } {
                values[NODE] = gather::<S>(x, slots, const { Self::rows(NODE, STAGE) });
            }
        });
    }

    #[inline(always)]
    fn give_back<S: Simd, const STAGE: u8>(y: &mut Values, slots: &[u16], sums: &Nodal<S>) {
        unroll!(NODE in 0..15 {
            if const { Self::is_listed(NODE, STAGE) } {
                scatter::<S>(y, slots, const { Self::rows(NODE, STAGE) }, sums[NODE]);
            }
        });
    }
}

struct Walk<'a, const CORNERS: usize, const LARGEST: usize, const COMPONENTS: usize, Kernel>(
    Work<'a>,
    PhantomData<Kernel>,
);

/// Cuts rows off the front of a table.
#[inline(always)]
fn take<'a, S: Simd>(table: &mut &'a [u16], rows: usize) -> &'a [u16] {
    let taken;
    (taken, *table) = table.split_at(rows * S::F64_LANES);
    taken
}

impl<const CORNERS: usize, const LARGEST: usize, const COMPONENTS: usize, Kernel> WithSimd
    for Walk<'_, CORNERS, LARGEST, COMPONENTS, Kernel>
where
    Kernel: ChainKernel<CORNERS, LARGEST, COMPONENTS>,
{
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Work { slots, mut factors, x, y, mut prefetcher, .. } = self.0;
        let (has_inner, has_joints) = (LARGEST == CORNERS, LARGEST + 1 >= CORNERS);
        let (enters, inner) = const { (node_of(CORNERS, entry(CORNERS)), sets(CORNERS).len() - 1) };
        let side = const { Moves::<CORNERS, LARGEST>::rows(15, SIDE) };
        let arriving = const { Moves::<CORNERS, LARGEST>::rows(15, ARRIVING) };
        let passing = arriving + const { Moves::<CORNERS, LARGEST>::rows(15, LEAVING) };
        let dofs = Products::<CORNERS, LARGEST>::NODES * COMPONENTS;
        let lines = Prefetcher::lines(S::F64_LANES, CORNERS, dofs);
        // Adding to −0 changes nothing, so the compiler drops each sum's first addition.
        let nothing = [simd.splat_f64s(-0.0); 15];
        macro_rules! for_components {
            ($component:ident $body:block) => {
                unroll!(COMPONENT in [0 1 2] {
                    if const { COMPONENT < COMPONENTS } {
                        let $component = COMPONENT;
                        $body
                    }
                });
            };
        }

        // Every `u16` is a valid slot, which spares the checks.
        let Some((&[mut joints, mut inners, bundles], slots)) = slots.split_first_chunk() else {
            return;
        };
        let (lengths, mut slots) = slots.split_at(bundles.into());
        let bundle_slots = (BUNDLE * COMPONENTS) as u16;
        for &length in lengths {
            let bundle;
            (bundle, factors) = factors.split_at(usize::from(length) * BUNDLE * Kernel::FACTORS);
            for lane in (0..BUNDLE / S::F64_LANES).map(|batch| batch * S::F64_LANES) {
                let mut opening = take::<S>(&mut slots, side * COMPONENTS);
                let steps = take::<S>(&mut slots, passing * COMPONENTS * usize::from(length));
                let mut closing =
                    take::<S>(&mut slots, (side + usize::from(has_joints)) * COMPONENTS);
                prefetcher.advance_ghosts();

                let (mut values, mut sums) = ([nothing; COMPONENTS], [nothing; COMPONENTS]);
                for_components!(c {
                    let (slots, values) = (take::<S>(&mut opening, side), &mut values[c]);
                    Moves::<CORNERS, LARGEST>::fetch::<S, SIDE>(x, slots, values);
                    Products::<CORNERS, LARGEST>::to_products::<S, SIDE>(simd, values);
                });

                // The side at a chain's start is no joint, so its sum waits in the spare slots.
                let (mut entrance, mut offset) = (SPARE_SLOTS, (lane * COMPONENTS) as u16);
                let steps = steps.chunks_exact(passing * COMPONENTS * S::F64_LANES);
                for (slots, factors) in steps.zip(bundle.chunks_exact(BUNDLE * Kernel::FACTORS)) {
                    prefetcher.advance(lines);
                    let factors =
                        &factors[lane * Kernel::FACTORS..][..S::F64_LANES * Kernel::FACTORS];
                    prefetch_table(factors);
                    for_components!(c {
                        let (slots, values) = (&slots[c * passing * S::F64_LANES..], &mut values[c]);
                        Moves::<CORNERS, LARGEST>::fetch::<S, ARRIVING>(x, slots, values);
                        if has_inner {
                            values[inner] = load_every::<S, COMPONENTS>(x, inners + offset + c as u16);
                        }
                        Products::<CORNERS, LARGEST>::to_products::<S, ARRIVING>(simd, values);
                    });
                    Kernel::apply(simd, factors, &values, &mut sums);
                    for_components!(c {
                        let (slots, sums) = (&slots[(c * passing + arriving) * S::F64_LANES..], &mut sums[c]);
                        Products::<CORNERS, LARGEST>::to_nodes::<S, LEAVING>(simd, sums);
                        if has_inner {
                            store_every::<S, COMPONENTS>(y, inners + offset + c as u16, sums[inner]);
                        }
                        if has_joints {
                            store_every::<S, COMPONENTS>(y, entrance + c as u16, sums[enters]);
                        }
                        Moves::<CORNERS, LARGEST>::give_back::<S, LEAVING>(y, slots, sums);
                        values[c] = Products::<CORNERS, LARGEST>::passed_on::<S>(&values[c], nothing);
                        *sums = Products::<CORNERS, LARGEST>::passed_on::<S>(sums, nothing);
                    });
                    (entrance, offset) = (joints + offset, offset + bundle_slots);
                }

                for_components!(c {
                    let (slots, sums) = (take::<S>(&mut closing, side), &mut sums[c]);
                    Products::<CORNERS, LARGEST>::to_nodes::<S, SIDE>(simd, sums);
                    Moves::<CORNERS, LARGEST>::give_back::<S, SIDE>(y, slots, sums);
                });
                for c in (0..COMPONENTS).filter(|_| has_joints) {
                    let sum = load_every::<S, COMPONENTS>(y, SPARE_SLOTS + c as u16);
                    scatter::<S>(y, closing, c, sum);
                }
            }
            inners += length * bundle_slots;
            joints += (length - 1) * bundle_slots;
        }
    }
}
