//! Elements of degree 3 and 4.

use wp_fem::Model;
use wp_mesh::{Element, Space};

use super::duel::explicit_schemes;
use super::exported::against_scipy;
use super::line::Line;
use super::line::Target::AtMost;
use super::session::Session;
use crate::Result;

/// A step of degree 3 against one of degree 2, with about 375,000 unknowns each.
pub fn cubic(session: &Session<'_>) -> Result<Vec<Line>> {
    let duels = session.duels();
    let (cubic, quadratic) = (duels.square(3, 170)?.build()?, duels.square(2, 250)?.build()?);
    let line = |(order, scheme)| {
        let both = [duels.plain(&cubic, scheme)?, duels.plain(&quadratic, scheme)?];
        duels.ratio(&format!("{order}, lumped P3 triangles"), both, " × P2", AtMost(1.5))
    };
    explicit_schemes().into_iter().map(line).collect()
}

/// The highest degree of each shape, with about a million unknowns.
pub fn highest(session: &Session<'_>) -> Result<Vec<Line>> {
    let line = |(work, dimension, degree, side): (&str, usize, usize, usize)| {
        let mesh = xtask::perturbed_mesh(dimension, side.div_ceil(session.coarsening()))?;
        let model = Model::scalar(Space::new(mesh, Element::lumped(degree))?).build()?;
        against_scipy(session, work, &model, 4.0)
    };
    let works =
        [("lumped P4 triangles, a step", 2, 4, 213), ("lumped P3 tetrahedra, a step", 3, 3, 23)];
    works.into_iter().map(line).collect()
}
