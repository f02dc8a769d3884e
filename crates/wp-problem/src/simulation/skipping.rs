//! `solver.skip`: whether the cells that no wave has reached may be left at rest.
//!
//! That drops what is weaker than the time error of the strongest wave. The bound covers it, but a
//! receiver of such a weak wave would read nothing of it.

use wp_fem::Model;
use wp_time::Load;

use crate::schema::Schema;

/// Materials that differ by more make walls, which let little through.
const MOST_CONTRAST: f64 = 100.0;

/// By default, only where there is one wave and nothing in its way that would make it faint.
pub(super) fn is_allowed(schema: &Schema, model: &Model, load: &Load, is_at_rest: bool) -> bool {
    if let Some(&wish) = schema.solver.skip.as_deref() {
        return wish;
    }
    // Initial data may be several waves in one.
    model.space().basis().line().is_some()
        && load.terms().len() == 1
        && schema.source.iter().all(|source| source.point_key().is_some())
        && is_at_rest
        && schema.sponge.is_empty()
        && schema.accuracy.tolerance.is_none()
        && model.contrast().is_some_and(|contrast| contrast <= MOST_CONTRAST)
}
