//! The table of slots for a walk along chains of cells.

use wp_mesh::ChainLink;

use super::kernel::{BlockKernel, Draft};
use super::products::{ARRIVING, LEAVING, Products, SIDE, sets};
use super::slots::FIXED_SLOT;
use super::walk::{self, BUNDLE, ChainKernel, entry, is_listed};
use crate::dofs::FIXED;

/// The length of each bundle.
fn bundle_lengths(links: &[ChainLink]) -> impl Iterator<Item = usize> {
    let mut firsts = links.iter().step_by(BUNDLE);
    std::iter::from_fn(move || Some(firsts.position(|link| !link.continues)? + 1))
}

/// A block that can be walked.
pub(crate) struct Chains {
    /// The first slots of its joints and of its inner nodes.
    joints: usize,
    inners: usize,
}

impl Chains {
    /// `None` for another element, or if a joint or an inner node has a fixed dof.
    pub fn of(draft: &Draft<'_>) -> Option<Self> {
        let basis = draft.space.basis();
        let has_joints = basis.polynomial_degree() >= basis.dimension();
        let joints = draft.links.iter().filter(|link| has_joints && link.continues).count();
        let inners = basis.interior_count() * draft.links.len() * draft.components;
        let unshared = inners + joints * draft.components;
        (draft.space.element().degree() <= 2
            && !draft.unknowns[draft.unknowns.len() - unshared..].contains(&FIXED))
        .then(|| Self { joints: draft.owned - unshared, inners: draft.owned - inners })
    }

    /// The block's cells go through `Kernel`, which must be for their element.
    pub fn walk<const CORNERS: usize, const LARGEST: usize, const COMPONENTS: usize, Kernel>(
        self,
        draft: Draft<'_>,
        _: Kernel,
    ) -> BlockKernel
    where
        Kernel: ChainKernel<CORNERS, LARGEST, COMPONENTS>,
    {
        const { assert!(COMPONENTS <= 3) };
        let nodes = Products::<CORNERS, LARGEST>::NODES;
        assert_eq!((draft.space.basis().len(), draft.components), (nodes, COMPONENTS));
        let ghost_calls = bundle_lengths(draft.links).count() * BUNDLE / draft.lanes;
        self.lay_out(draft);
        BlockKernel {
            multiply: walk::multiply::<CORNERS, LARGEST, COMPONENTS, Kernel>(),
            shared: self.joints,
            scratch: 0,
            ghost_calls,
            cost: 1,
        }
    }

    /// Appends the first joint, the first inner node, the number of bundles and their lengths;
    /// and then the slots in the order in which the walk needs them.
    fn lay_out(&self, draft: Draft<'_>) {
        let Draft { space, links, components, lanes, .. } = draft;
        let (table, corners) = (&mut draft.tables.slots, space.mesh().dimension() + 1);
        let header = [self.joints, self.inners, bundle_lengths(links).count()];
        table.extend(header.into_iter().chain(bundle_lengths(links)).map(|entry| entry as u16));

        let sets = &sets(corners)[..space.basis().len()];
        let mut nodes = [0; 16];
        sets.iter().enumerate().for_each(|(node, &set)| nodes[set] = node * components);
        // By component, by cell, and by the set of corners in the chain's order.
        let cells = links.len().next_multiple_of(BUNDLE);
        let mut by_set = vec![[FIXED_SLOT; 16]; cells * components];
        for (component, by_set) in by_set.chunks_exact_mut(cells).enumerate() {
            let slots = draft.slots.chunks_exact(sets.len() * components);
            for ((by_set, link), slots) in by_set.iter_mut().zip(links).zip(slots) {
                let (slots, mut turned) = (&slots[component..], [0; 16]);
                for &set in sets {
                    turned[set] =
                        turned[set & (set - 1)] | 1 << link.corners[set.trailing_zeros() as usize];
                    by_set[set] = slots[nodes[turned[set]]];
                }
            }
        }
        let listed =
            |stage| sets.iter().copied().filter(move |&set| is_listed(corners, set, stage));
        let entrance = sets.iter().copied().filter(|&set| set == entry(corners));
        let of_components = |sets: Vec<usize>| -> Vec<(usize, usize)> {
            (0..components).flat_map(|at| sets.iter().map(move |&set| (at * cells, set))).collect()
        };
        let opening = of_components(listed(SIDE).collect());
        let passing = of_components(listed(ARRIVING).chain(listed(LEAVING)).collect());
        let closing = of_components(listed(SIDE).map(|set| set << 1).collect());
        let entrance = of_components(entrance.collect());

        let mut rows = |cell: usize, sets: &[(usize, usize)]| {
            for &(start, set) in sets {
                table.extend(by_set[start + cell..][..lanes].iter().map(|slots| slots[set]));
            }
        };
        let mut bundle = 0;
        for length in bundle_lengths(links) {
            for first in (bundle..bundle + BUNDLE).step_by(lanes) {
                let last = first + (length - 1) * BUNDLE;
                rows(first, &opening);
                (first..=last).step_by(BUNDLE).for_each(|cell| rows(cell, &passing));
                rows(last, &closing);
                rows(first, &entrance);
            }
            bundle += length * BUNDLE;
        }
    }
}
