//! `[[material]]` in an elastic problem.

use std::sync::Arc;

use wp_fem::Solid;

use super::context::Context;
use super::grid::{Grid, Sign};
use super::model::coefficient;
use crate::Result;
use crate::key::Key;
use crate::schema::{At, Material, given};

/// The keys that only a solid has.
pub(super) fn own_keys(spec: &Material) -> [Option<Key>; 5] {
    let Material { vp, vs, young, poisson, voigt, .. } = spec;
    [given(vp), given(vs), given(young), given(poisson), given(voigt)]
}

pub(super) fn solid(
    spec: &At<Material>,
    grids: &mut Vec<(Key, Arc<Grid>)>,
    context: &mut Context<'_>,
) -> Result<Solid> {
    const FORMS: &str = "`vp` and `vs`, or `young` and `poisson`, or `voigt`";
    context.forbid(
        &[given(&spec.mass), given(&spec.stiffness), given(&spec.speed)],
        &format!("is for the scalar equation; a solid has a `density`, and {FORMS}"),
    )?;
    if let Some(voigt) = &spec.voigt
        && !([3, 6].contains(&voigt.len()) && voigt.iter().all(|row| row.len() == voigt.len()))
    {
        return Err(context.error(voigt, "give 6 rows of 6 entries, or on triangles 3 rows of 3"));
    }
    let mut field = |key, sign| coefficient(key, sign, grids, context);
    let density = field(spec.density.as_ref(), Sign::Positive)?;
    Ok(match (own_keys(spec).map(|key| key.is_some()), &spec.voigt) {
        ([true, true, false, false, false], _) => Solid::from_speeds(
            density,
            field(spec.vp.as_ref(), Sign::Positive)?,
            field(spec.vs.as_ref(), Sign::ShearSpeed)?,
        ),
        ([false, false, true, true, false], _) => Solid::from_young(
            density,
            field(spec.young.as_ref(), Sign::Positive)?,
            field(spec.poisson.as_ref(), Sign::Any)?,
        ),
        ([false, false, false, false, _], Some(voigt)) => {
            let entries = voigt.iter().flatten().map(|entry| field(Some(entry), Sign::Any));
            Solid::from_voigt(density, entries.collect::<Result<Vec<_>>>()?)
        }
        _ => return Err(context.error(spec, format!("give {FORMS}"))),
    })
}
