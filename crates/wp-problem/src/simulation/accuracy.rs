//! `[accuracy]`: what is asked of the whole error, and which twin estimates it.

use super::Simulation;
use super::context::Context;
use super::element::too_high;
use crate::Result;
use crate::schema::{At, Coefficient, Interpolation, Schema, Values, given};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Accuracy {
    pub tolerance: Option<f64>,
    pub max_unknowns: Option<usize>,
    twin_degree: Option<usize>,
    twin_refinements: Option<usize>,
    /// Then only smaller cells see more of the material.
    pub is_averaged: bool,
}

/// A discretisation of a problem in space.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Level {
    pub degree: usize,
    /// As `mesh.refine`.
    pub refine: usize,
}

impl Accuracy {
    /// That of the twin of a run at `level`, unless the keys make it no better.
    pub fn twin_of(&self, level: Level, highest_degree: usize) -> Option<Level> {
        let default = match self.is_averaged && self.twin_refinements != Some(0) {
            true => level.degree.max(2),
            false => (level.degree + 1).min(highest_degree),
        };
        let degree = self.twin_degree.unwrap_or(default);
        let is_refined = self.is_averaged || degree == level.degree;
        let refine = level.refine + self.twin_refinements.unwrap_or(is_refined.into());
        Some(Level { degree, refine }).filter(|&twin| degree >= level.degree && twin != level)
    }
}

pub(super) fn read(schema: &Schema, context: &mut Context<'_>) -> Result<Option<Accuracy>> {
    let spec = &schema.accuracy;
    if spec.estimate.as_deref() == Some(&false) {
        let cause = "needs the estimate that `accuracy.estimate` turns off";
        context.forbid(&[given(&spec.tolerance)], cause)?;
    }
    if let (Some(most), None) = (&spec.max_unknowns, &spec.tolerance) {
        context.warn(most, "has no effect without `accuracy.tolerance`");
    }
    let asked = given(&spec.estimate).filter(|_| spec.estimate.as_deref() == Some(&true));
    let Some(asked) = asked.or(given(&spec.tolerance)) else {
        for key in [given(&spec.degree), given(&spec.refine)].into_iter().flatten() {
            context.warn(key, "has no effect without `accuracy.estimate = true`");
        }
        return Ok(None);
    };
    if schema.mesh.is_none() && schema.matrices.is_some() {
        let cause = "needs a [mesh]; with [matrices], the bound is the whole error";
        return Err(context.error(asked, cause));
    }
    if let Some(tolerance) = spec.tolerance.as_ref().filter(|share| share.0 >= 1.0) {
        return Err(context.error(tolerance, "is a share, below 1; 1 % is written 0.01"));
    }
    if schema.receiver.is_empty() && schema.has_point_source() {
        let cause = "needs a [[receiver]]: the waves of a point source have infinite energy, so \
                     only their traces have an error";
        context.forbid(&[given(&spec.tolerance)], cause)?;
    }
    refuse_values_by_unknown(schema, context)?;
    Ok(Some(Accuracy {
        tolerance: spec.tolerance.as_ref().map(|share| share.0),
        max_unknowns: spec.max_unknowns.as_ref().map(|count| count.0),
        twin_degree: spec.degree.as_ref().map(|degree| degree.0),
        twin_refinements: spec.refine.as_ref().map(|count| count.0),
        is_averaged: has_grid(schema, true),
    }))
}

/// Those of all materials.
pub(crate) fn coefficients(schema: &Schema) -> impl Iterator<Item = &Coefficient> {
    let all = schema.material.iter().flat_map(|it| {
        let own = [
            &it.mass,
            &it.stiffness,
            &it.speed,
            &it.density,
            &it.vp,
            &it.vs,
            &it.young,
            &it.poisson,
        ];
        own.into_iter().flatten().chain(it.voigt.iter().flat_map(|rows| rows.iter().flatten()))
    });
    all.map(|coefficient| &**coefficient)
}

/// Whether a material has a grid that is averaged, or else one that is sampled.
pub(crate) fn has_grid(schema: &Schema, is_averaged: bool) -> bool {
    coefficients(schema).any(|coefficient| match coefficient {
        Coefficient::Grid(grid) => {
            (grid.interpolation == Some(Interpolation::Average)) == is_averaged
        }
        Coefficient::Formula(_) => false,
    })
}

fn refuse_values_by_unknown(schema: &Schema, context: &Context<'_>) -> Result<()> {
    let listed = |values: &Option<At<Values>>| match values.as_deref()? {
        // A solid's few numbers are one for each component.
        Values::List(numbers) if schema.is_elastic() && numbers.len() <= 3 => None,
        Values::List(_) | Values::File(_) => given(values),
        Values::Formula(_) | Values::Formulas(_) => None,
    };
    let sources = schema.source.iter().flat_map(|it| [given(&it.vector), listed(&it.influence)]);
    let receivers = (schema.receiver.iter())
        .flat_map(|it| [given(&it.vector), given(&it.weights), given(&it.matrix)]);
    let initial = [listed(&schema.initial.u), listed(&schema.initial.v)];
    context.forbid(
        &Vec::from_iter(initial.into_iter().chain(sources).chain(receivers)),
        "goes by the unknowns of this one mesh and degree, so the twin of [accuracy] cannot have \
         it; give an expression or a point",
    )
}

pub(super) fn check_twin(simulation: &Simulation) -> Result<()> {
    let (Some(accuracy), Some(level)) = (simulation.accuracy, simulation.level()) else {
        return Ok(());
    };
    let (spec, dimension) = (&simulation.schema().accuracy, simulation.dimension());
    let cause = match accuracy.twin_of(level, simulation.highest_degree()) {
        Some(twin) if twin.degree <= simulation.highest_degree() => return Ok(()),
        Some(twin) => too_high(twin.degree, dimension) + ", and `refine = 1` improves any twin",
        None => format!(
            "leaves the twin no better than the run, whose degree is {}; it needs a higher degree, \
             or the same on a refined mesh",
            level.degree
        ),
    };
    Err(simulation.error_at(given(&spec.degree).or(given(&spec.refine)).unwrap_or_default(), cause))
}

impl Simulation {
    /// `None` for matrices.
    pub(crate) fn level(&self) -> Option<Level> {
        let own = self.schema().mesh.as_ref()?.refine.as_ref().map_or(0, |count| count.0);
        let degree = self.model()?.space().element().degree();
        Some(Level { degree, refine: own + self.refinements })
    }

    /// Zero for matrices.
    pub(crate) fn dimension(&self) -> usize {
        self.model().map_or(0, |model| model.space().mesh().dimension())
    }

    /// Then the equation's solution has infinite energy.
    pub(crate) fn has_point_source(&self) -> bool {
        self.schema().has_point_source()
    }
}
