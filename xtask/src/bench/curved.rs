//! What curved cells add to a step with its bound.

use wp_fem::Model;
use wp_mesh::{Element, Mesh, Space};
use wp_time::Scheme;

use super::duel::Duels;
use super::line::Line;
use super::line::Target::AtMost;
use crate::Result;

/// Bends the sides of the unit square or cube very slightly, or else all of it.
fn bent(mesh: &Mesh, everywhere: bool) -> Result<Mesh> {
    let dimension = mesh.dimension();
    let map = |point: [f64; 3]| {
        let is_bent = everywhere || point[..dimension].iter().any(|&x| x == 0.0 || x == 1.0);
        let squared: f64 = point.iter().map(|x| x * x).sum();
        [point[0] + 1e-5 * squared * f64::from(is_bent), point[1], point[2]]
    };
    Ok(mesh.clone().mapped(2, map)?)
}

pub fn lines(duels: Duels) -> Result<Vec<Line>> {
    let mut lines = Vec::new();
    for (shape, dimension, side, targets) in
        [("triangles", 2, 250, [1.1, 3.0]), ("tetrahedra", 3, 24, [2.0, 6.0])]
    {
        let straight = duels.mesh(dimension, side)?;
        let steps = |mesh: Mesh| {
            let model = Model::scalar(Space::new(mesh, Element::lumped(2))?).build()?;
            duels.plain(&model, Scheme::leap_frog())
        };
        for (everywhere, target) in [false, true].into_iter().zip(targets) {
            let curved = bent(&straight, everywhere)?;
            let share = 100.0 * curved.curved_count() as f64 / curved.cell_count() as f64;
            let work = format!("lumped P2 {shape}, {share:.0} % of them curved");
            let both = [steps(curved)?, steps(straight.clone())?];
            lines.push(duels.ratio(&work, both, " × straight cells", AtMost(target))?);
        }
    }
    Ok(lines)
}
