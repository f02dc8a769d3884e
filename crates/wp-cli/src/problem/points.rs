//! Where sources and receivers stand on a mesh.

use wp_fem::Model;

use super::context::Context;
use super::document::Span;
use crate::Result;

/// The place in the mesh that `point` means.
pub(super) fn inside(
    model: &Model,
    point: [f64; 3],
    span: Span,
    context: &mut Context<'_>,
) -> Result<[f64; 3]> {
    context.sampled(span, model.probe(point))?;
    Ok(point)
}
