//! How much of a triangle or tetrahedron lies in each box of a lattice, exactly.

use wp_mesh::vector::{cross, difference, length, scaled, sum};

type Point = [f64; 3];

/// The integrals of x, y, z and 1 over a region.
type Moments = [f64; 4];

/// A tetrahedron's faces, all turning the same way.
const FACES: [[usize; 3]; 4] = [[0, 1, 2], [0, 3, 1], [1, 3, 2], [0, 2, 3]];

/// The walls across each axis, rising. The first and the last enclose the cell.
pub(super) struct Boxes<'a>(pub &'a [Vec<f64>; 3]);

impl Boxes<'_> {
    /// Those of the cell's portion in each box, with z running fastest. They may all be negated.
    pub fn moments(&self, corners: &[Point]) -> Vec<Moments> {
        let mut moments = vec![[0.0; 4]; self.0.iter().map(|walls| walls.len() - 1).product()];
        if corners.len() == 3 {
            self.cut(corners.to_vec(), 0, 0, &mut |place, [a, b, c]| {
                let area = length(cross(difference(b, a), difference(c, a))) / 2.0;
                let [x, y, z] = scaled(sum(a, sum(b, c)), 1.0 / 3.0);
                add(&mut moments[place], area, [x, y, z, 1.0]);
            });
            return moments;
        }
        // The solid is what lies below its upper faces, less what lies below its lower ones.
        let (floors, mut shadows) = (&self.0[2], moments.clone());
        for face in FACES {
            self.cut(face.map(|corner| corners[corner]).to_vec(), 0, 0, &mut |place, triangle| {
                let ([a, b, c], floor) = (triangle, floors[place % (floors.len() - 1)]);
                let area = cross(difference(b, a), difference(c, a))[2] / 2.0;
                let total = sum(a, sum(b, c));
                let height = total[2] / 3.0 - floor;
                // The mean of a coordinate times the height above the floor.
                let [x, y, z] = [0, 1, 2].map(|axis| {
                    let own: f64 = triangle.iter().map(|it| it[axis] * (it[2] - floor)).sum();
                    (own + 3.0 * height * total[axis]) / 12.0
                });
                add(&mut moments[place], area, [x, y, (z + floor * height) / 2.0, height]);
                add(&mut shadows[place], area, [total[0] / 3.0, total[1] / 3.0, 0.0, 1.0]);
            });
        }
        let levels = floors.len() - 1;
        for (moments, shadows) in moments.chunks_mut(levels).zip(shadows.chunks(levels)) {
            let mut above = [0.0; 4];
            for level in (0..levels).rev() {
                let ([x, y, _, area], low, high) = (above, floors[level], floors[level + 1]);
                add(&mut moments[level], high - low, [x, y, area * (low + high) / 2.0, area]);
                add(&mut above, 1.0, shadows[level]);
            }
        }
        moments
    }

    /// Cuts a convex polygon across the axes from `axis` on, and visits the pieces as triangles,
    /// each with its box. `place` is its box among the earlier axes.
    fn cut(
        &self,
        mut polygon: Vec<Point>,
        axis: usize,
        place: usize,
        visit: &mut dyn FnMut(usize, [Point; 3]),
    ) {
        let Some(walls) = self.0.get(axis) else {
            return polygon[1..].windows(2).for_each(|it| visit(place, [polygon[0], it[0], it[1]]));
        };
        let inner = &walls[1..walls.len() - 1];
        let lowest = polygon.iter().map(|point| point[axis]).fold(f64::INFINITY, f64::min);
        let mut slab = inner.partition_point(|&wall| wall <= lowest);
        while slab < inner.len() && polygon.iter().any(|point| point[axis] > inner[slab]) {
            let below;
            [below, polygon] = split(&polygon, axis, inner[slab]);
            if below.len() > 2 {
                self.cut(below, axis + 1, place * (inner.len() + 1) + slab, visit);
            }
            slab += 1;
        }
        self.cut(polygon, axis + 1, place * (inner.len() + 1) + slab, visit);
    }
}

/// A convex polygon's sides below and above a wall.
fn split(polygon: &[Point], axis: usize, wall: f64) -> [Vec<Point>; 2] {
    let mut sides = [0; 2].map(|_| Vec::with_capacity(polygon.len() + 1));
    for (&from, &to) in polygon.iter().zip(polygon.iter().cycle().skip(1)) {
        let (start, end) = (from[axis] - wall, to[axis] - wall);
        sides[0].extend((start <= 0.0).then_some(from));
        sides[1].extend((start >= 0.0).then_some(from));
        if start.min(end) < 0.0 && start.max(end) > 0.0 {
            let mut crossing = sum(from, scaled(difference(to, from), start / (start - end)));
            crossing[axis] = wall;
            sides.iter_mut().for_each(|side| side.push(crossing));
        }
    }
    sides
}

fn add(moments: &mut Moments, factor: f64, terms: Moments) {
    crate::discretisation::rule::add_scaled(moments, factor, &terms);
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The unit simplex beyond a point is a smaller copy, and a box is an alternating sum of those.
    #[test]
    fn boxes_of_the_unit_tetrahedron_have_their_exact_moments() {
        let walls = [vec![0.0, 0.1, 0.5, 1.0], vec![0.0, 0.3, 1.0], vec![0.0, 0.2, 0.25, 0.7, 1.0]];
        let corners = [[0.0; 3], [0.0, 1.0, 0.0], [1.0, 0.0, 0.0], [0.0, 0.0, 1.0]];
        let moments = Boxes(&walls).moments(&corners);
        for (place, found) in moments.iter().enumerate() {
            let (at, mut exact) = ([place / 8, place / 4 % 2, place % 4], [0.0; 4]);
            for steps in 0..8_usize {
                let point = [0, 1, 2].map(|axis| walls[axis][at[axis] + (steps >> axis & 1)]);
                let side = (1.0 - point.iter().sum::<f64>()).max(0.0);
                let [x, y, z] = point.map(|coordinate| coordinate + side / 4.0);
                let sign = (-1.0_f64).powi(steps.count_ones() as i32);
                add(&mut exact, sign * side.powi(3) / 6.0, [x, y, z, 1.0]);
            }
            assert!((0..4).all(|i| (found[i] - exact[i]).abs() < 1e-15), "{found:?} {exact:?}");
        }
    }
}
