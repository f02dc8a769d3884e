//! What holds in the layers: each point takes after the nearest one of the mesh proper.

use std::sync::Arc;

use wp_fem::{Field, Region};
use wp_mesh::vector::{describe, difference, dot, length, scaled, sum};

use super::{Layers, Side, profile};
use crate::expression::Expression;
use crate::simulation::model::SharedField;
use crate::text::rounded;

/// A point's foot lies this share of a cell inside, on the right side of a jump along the side.
const INSIDE: f64 = 1e-7;
/// A source or a receiver may stand this share of a cell outside.
const REACH: f64 = 0.05;
/// The search for a foot behind an oblique corner gains at least 7 % in each.
const MOST_ROUNDS: usize = 400;

impl Side {
    /// How far a point lies beyond its plane.
    pub(super) fn height(&self, point: [f64; 3]) -> f64 {
        dot(self.plane.normal, point) - self.plane.offset
    }

    pub(super) fn rate(&self, depth: f64) -> f64 {
        self.speeds[1] / self.width() * profile::rate((depth / self.width()).min(1.0))
    }

    fn is_at_end(&self, depth: f64) -> bool {
        let last_row = self.width() - self.depths.iter().rev().nth(1).unwrap_or(&0.0);
        // A side is flat to far less than this, and no flank's facet has its centre so far out.
        depth > self.width() - last_row / self.cuts / 8.0
    }
}

impl Layers {
    /// Calls `visit` with each side whose normal leads from the point's foot to it, and how far.
    fn visit_depths(&self, point: [f64; 3], mut visit: impl FnMut(&Side, f64)) {
        let beyond =
            self.sides.iter().map(|side| (side, side.height(point))).filter(|it| it.1 > 0.0);
        if self.is_square || beyond.clone().next().is_none() {
            return beyond.for_each(|(side, depth)| visit(side, depth));
        }
        // Hildreth's method.
        let (mut foot, mut depths) = (point, vec![0.0; self.sides.len()]);
        for _ in 0..MOST_ROUNDS {
            let mut is_settled = true;
            for (side, depth) in self.sides.iter().zip(&mut depths) {
                let change = side.height(foot).max(-*depth);
                (foot, *depth) =
                    (difference(foot, scaled(side.plane.normal, change)), *depth + change);
                is_settled &= change.abs() < 1e-3 * INSIDE * side.cell_size;
            }
            if is_settled {
                break;
            }
        }
        self.sides.iter().zip(depths).filter(|it| it.1 > 0.0).for_each(|it| visit(it.0, it.1));
    }

    /// The nearest point of the mesh proper.
    fn foot(&self, point: [f64; 3]) -> [f64; 3] {
        let mut foot = point;
        self.visit_depths(point, |side, depth| {
            foot = sum(foot, scaled(side.plane.normal, -depth - INSIDE * side.cell_size));
        });
        foot
    }

    /// The rate of damping. In a corner those of the sides add up, which reflects no more than they.
    pub(in crate::simulation) fn rate(self: &Arc<Self>) -> impl Field + Send + use<> {
        let layers = Arc::clone(self);
        move |point: [f64; 3]| {
            let mut rate = 0.0;
            layers.visit_depths(point, |side, depth| rate += side.rate(depth));
            rate
        }
    }

    /// A field whose values along the sides go on through the layers.
    pub(in crate::simulation) fn continued(self: &Arc<Self>, field: SharedField) -> SharedField {
        Arc::new(Continued(field, Arc::clone(self)))
    }

    /// The far ends of the layers that a table opens, unless it opens none.
    pub(in crate::simulation) fn ends_of(self: &Arc<Self>, table: usize) -> Option<Region> {
        let (layers, is_own) =
            (Arc::clone(self), move |side: &Side| side.plane.tables.contains(&table));
        let test = move |point: [f64; 3]| f64::from(layers.is_at_end(point, is_own));
        self.sides.iter().any(is_own).then(|| Region::matching(test))
    }

    /// The cells and the facets that pass a test of position, with those that continue them.
    pub(in crate::simulation) fn matching(self: &Arc<Self>, test: Expression) -> Region {
        let layers = Arc::clone(self);
        Region::matching(move |point: [f64; 3]| match layers.is_at_end(point, |_| true) {
            true => 0.0,
            false => test.value(layers.foot(point), 0.0),
        })
    }

    fn is_at_end(&self, point: [f64; 3], counts: impl Fn(&Side) -> bool) -> bool {
        let mut found = false;
        self.visit_depths(point, |side, depth| found |= counts(side) && side.is_at_end(depth));
        found
    }

    /// Why no source or receiver may stand at a point.
    pub(in crate::simulation) fn refusal(&self, point: [f64; 3]) -> Option<String> {
        let side = self.sides.iter().find(|side| side.height(point) > REACH * side.cell_size)?;
        let distance = rounded(length(difference(point, self.foot(point))));
        let (place, name) = (describe(point), side.plane.name());
        Some(format!(
            "the point {place} lies {distance} outside the mesh, beyond {name}, which is open"
        ))
    }
}

struct Continued(SharedField, Arc<Layers>);

impl Field for Continued {
    fn sample(&self, points: &[[f64; 3]], values: &mut [f64]) {
        self.0.sample(&Vec::from_iter(points.iter().map(|&point| self.1.foot(point))), values);
    }

    fn constant(&self) -> Option<f64> {
        self.0.constant()
    }

    fn averaging_planes(&self, axis: usize) -> &[f64] {
        self.0.averaging_planes(axis)
    }

    fn detail(&self) -> f64 {
        self.0.detail()
    }
}
