//! The nearest place on a set of faces.

use crate::box_tree::{BoxTree, distance_to};
use crate::geometry::vector::{difference, length, magnitude, scaled, sum};
use crate::geometry::{Bounds, bounds, feet};
use crate::{Face, Mesh};

const DESCENT_STEPS: usize = 100;
/// The search on a bent face starts from the nearest of the points that cut its edges into so many.
const LATTICE: usize = 4;
/// Of the differences that give a tangent, in shares of a face.
const NUDGE: f64 = 1e-4;

/// Faces of a mesh, straight or curved, with a tree to search them.
#[derive(Debug)]
pub struct Surface<'a> {
    mesh: &'a Mesh,
    patches: Vec<Patch>,
    tree: BoxTree,
    bounds: Bounds,
    unseen: Option<usize>,
}

/// The image of a point, a segment or a triangle of the reference cell.
#[derive(Debug)]
struct Patch {
    cell: usize,
    corners: Vec<[f64; 4]>,
    /// As it is seen.
    hull: Bounds,
}

fn seen(mut point: [f64; 3], unseen: Option<usize>) -> [f64; 3] {
    unseen.into_iter().for_each(|axis| point[axis] = 0.0);
    point
}

impl<'a> Surface<'a> {
    /// Distances leave out the `unseen` axis, if there is one. The nearest place is then straight
    /// above or below a point.
    pub fn new(mesh: &'a Mesh, faces: &[Face], unseen: Option<usize>) -> Self {
        let (mut patches, mut hulls) = (Vec::new(), Vec::new());
        for face in faces {
            let cell = face.cell();
            let corners = Vec::from_iter(face.corners().map(|at| mesh.shape().corner(at)));
            let own = bounds(corners.iter().map(|at| mesh.point(cell, at)));
            let hull = if mesh.is_bent(cell) { mesh.hull(cell) } else { own };
            let hull = hull.map(|corner| seen(corner, unseen));
            patches.extend(simplices(corners).into_iter().map(|corners| Patch {
                cell,
                corners,
                hull,
            }));
            hulls.extend(own);
        }
        let centres = patches.iter().map(|it| scaled(sum(it.hull[0], it.hull[1]), 0.5));
        let whole = bounds(patches.iter().flat_map(|patch| patch.hull));
        let tree = BoxTree::new(whole, centres, |patch| patches[patch].hull, 0.0);
        Self { mesh, patches, tree, bounds: bounds(hulls), unseen }
    }

    /// The lowest and the highest coordinates of its corners.
    pub fn bounding_box(&self) -> [[f64; 3]; 2] {
        self.bounds
    }

    /// Its nearest place to `point`, and the distance. `None` if that is not finite.
    pub fn nearest(&self, point: [f64; 3]) -> Option<([f64; 3], f64)> {
        let (point, mut best, mut least) = (seen(point, self.unseen), None, f64::INFINITY);
        self.tree.approach(self.tree.root(), point, &mut least, &mut |patch, least| {
            let patch = &self.patches[patch];
            if distance_to(&patch.hull, point) < *least {
                let (distance, weights) = self.foot(patch, point);
                if distance < *least {
                    (best, *least) = (Some(self.place(patch, weights)), distance);
                }
            }
        });
        // A coordinate that only rounding has moved stays as it was given.
        let place = best?;
        let is_kept = |i: usize| {
            self.unseen != Some(i) && (place[i] - point[i]).abs() <= 1e-14 * magnitude(place)
        };
        Some(([0, 1, 2].map(|i| if is_kept(i) { point[i] } else { place[i] }), least))
    }

    fn place(&self, patch: &Patch, weights: [f64; 4]) -> [f64; 3] {
        let part = |i: usize| patch.corners.iter().zip(weights).map(|(at, it)| it * at[i]).sum();
        self.mesh.point(patch.cell, &std::array::from_fn(part))
    }

    /// The least distance, and the weights of the patch's corners there: from the best of some
    /// guesses, downhill towards the nearest point of each tangent.
    fn foot(&self, patch: &Patch, point: [f64; 3]) -> (f64, [f64; 4]) {
        let count = patch.corners.len();
        let image = |weights| seen(self.place(patch, weights), self.unseen);
        let measured = |weights| (length(difference(image(weights), point)), weights);
        let nearer = |a: (f64, [f64; 4]), b: (f64, [f64; 4])| if b.0 < a.0 { b } else { a };
        let towards = |from: [f64; 4], to: [f64; 4], share: f64| {
            std::array::from_fn(|i| from[i] + share * (to[i] - from[i]))
        };
        let chord = Vec::from_iter((0..count).map(|corner| image(unit(corner))));
        let guesses = feet(&chord, point).into_iter().chain(lattice(count));
        let mut best = guesses.map(measured).fold((f64::INFINITY, unit(0)), nearer);
        for _ in 0..DESCENT_STEPS {
            let (at, here) = (best.1, image(best.1));
            // Relative to the point.
            let tangent = Vec::from_iter((0..count).map(|corner| {
                let [ahead, behind] =
                    [NUDGE, -NUDGE].map(|it| image(towards(at, unit(corner), it)));
                sum(difference(here, point), scaled(difference(ahead, behind), 0.5 / NUDGE))
            }));
            let gap = |weights: [f64; 4]| {
                let parts = tangent.iter().zip(weights).map(|(&corner, it)| scaled(corner, it));
                (length(parts.fold([0.0; 3], sum)), weights)
            };
            let goals = feet(&tangent, [0.0; 3]).into_iter().map(gap);
            let (hoped, goal) = goals.fold((f64::INFINITY, at), nearer);
            // A tiny step still counts for a point that is on the face.
            let is_tiny = (0..count).all(|corner| (goal[corner] - at[corner]).abs() < 1e-9);
            if is_tiny && 2.0 * hoped >= best.0 {
                break;
            }
            let steps = (0..12).map(|halvings| measured(towards(at, goal, 0.5f64.powi(halvings))));
            match steps.fold(best, nearer) {
                next if next.0 < best.0 => best = next,
                _ => break,
            }
        }
        best
    }
}

fn unit(place: usize) -> [f64; 4] {
    std::array::from_fn(|i| f64::from(i == place))
}

/// A face with four corners is two triangles, which share the diagonal from its first.
fn simplices(corners: Vec<[f64; 4]>) -> Vec<Vec<[f64; 4]>> {
    match corners[..] {
        [a, b, c, d] => vec![vec![a, b, d], vec![a, c, d]],
        _ => vec![corners],
    }
}

/// Weights of `count` corners, up to three.
fn lattice(count: usize) -> impl Iterator<Item = [f64; 4]> {
    let most = move |corner: usize| if corner < count { LATTICE } else { 0 };
    let pairs =
        (0..=most(1)).flat_map(move |i| (0..=most(2).min(LATTICE - i)).map(move |j| (i, j)));
    pairs.map(|(i, j)| [LATTICE - i - j, i, j, 0].map(|share| share as f64 / LATTICE as f64))
}
