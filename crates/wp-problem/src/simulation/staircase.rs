//! Materials that jump inside cells.

use wp_mesh::Mesh;

use super::accuracy::coefficients;
use crate::expression::Expression;
use crate::schema::{Coefficient, Schema};

/// A change by this share is a jump if so many halvings do not spread it.
const JUMP: f64 = 0.01;
const HALVINGS: usize = 10;

/// Whether a region's test, or a coefficient's formula, does.
pub(crate) fn has_staircase(schema: &Schema, mesh: &Mesh) -> bool {
    let regions = schema.material.iter().filter_map(|it| it.r#where.as_deref());
    let formulas = coefficients(schema).filter_map(|coefficient| match coefficient {
        Coefficient::Formula(formula) => formula.uses_space().then_some(formula),
        Coefficient::Grid(_) => None,
    });
    let is_cut =
        |inside: &Expression| jumps_in_a_cell(&|at| f64::from(inside.value(at, 0.0) != 0.0), mesh);
    let jumps = |formula: &Expression| jumps_in_a_cell(&|at| formula.value(at, 0.0), mesh);
    regions.into_iter().any(is_cut) || formulas.into_iter().any(jumps)
}

/// Looks on the way from each cell's centre to just short of each corner.
fn jumps_in_a_cell(value: &dyn Fn([f64; 3]) -> f64, mesh: &Mesh) -> bool {
    let on_the_way = |centre: [f64; 3], corner: [f64; 3]| {
        let at = |share: f64| {
            (share, value([0, 1, 2].map(|i| centre[i] + share * (corner[i] - centre[i]))))
        };
        let (mut low, mut high) = (at(0.0), at(0.999));
        (0..HALVINGS).all(|_| {
            let middle = at((low.0 + high.0) / 2.0);
            let is_early = (middle.1 - low.1).abs() > (high.1 - middle.1).abs();
            (low, high) = if is_early { (low, middle) } else { (middle, high) };
            (high.1 - low.1).abs() > JUMP * low.1.abs().max(high.1.abs())
        })
    };
    (0..mesh.inner_cell_count()).any(|cell| {
        let centre = mesh.centroid(cell);
        mesh.cell_points(cell).any(|corner| on_the_way(centre, corner))
    })
}
