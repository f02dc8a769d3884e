//! `[mesh]`, `[space]`, `[[material]]`, `[[boundary]]` and `[[sponge]]`: a model on a mesh.

use std::sync::Arc;

use wp_fem::{Condition, Error, Field, GroupKey, Material, Model, ModelBuilder, Region};
use wp_mesh::{Element, Mesh, Space};

use super::components::NEEDS_ELASTIC;
use super::context::Context;
use super::element::{element, unit_box};
use super::grid::{Grid, Sign};
use super::levels::{Levels, refined};
use super::open::{self, Layers};
use super::{boxed, curved, parts, solids, unresolved};
use crate::Result;
use crate::expression::{Expression, region_of};
use crate::key::Key;
use crate::schema::Revision;
use crate::schema::given;
use crate::schema::{
    self, At, BoundaryKind, Coefficient, Component, Label, Labels, OperatorKind, Plane, Schema,
};
use crate::text::rounded;
use crate::{mesh_size, text};

pub(super) type SharedField = Arc<dyn Field + Send>;

const SIDES: [&str; 6] = ["xmin", "xmax", "ymin", "ymax", "zmin", "zmax"];

pub(super) fn model(
    schema: &Schema,
    spec: &At<schema::Mesh>,
    refinements: usize,
    context: &mut Context<'_>,
) -> Result<Model> {
    open::check(schema, context)?;
    let space = space(spec, schema, refinements, context)?;
    let bounds = space.mesh().inner_bounding_box();
    let reach = (!context.team().is_alone()).then(|| reach_of(space.mesh()));
    let mut builder = equation(space, schema, context)?;
    if schema.space().operator.as_deref() == Some(&OperatorKind::Assembled) {
        builder = builder.assembled();
    }
    if context.revision == Revision::First {
        builder = builder.quadrature_limit(6);
    }
    // With where each material's grids end.
    let (mut grids, mut ends) = (Vec::new(), vec![0]);
    for spec in &schema.material {
        let region = region(&spec.on, &spec.r#where, context)?;
        builder = match schema.is_elastic() {
            true => builder.solid(region, solids::solid(spec, &mut grids, context)?),
            false => builder.material(region, material(spec, &mut grids, context)?),
        };
        ends.push(grids.len());
    }
    for (index, spec) in schema.boundary.iter().enumerate() {
        let ends = context.layers.as_ref().and_then(|layers| layers.ends_of(index));
        let region = ends.map_or_else(|| region(&spec.on, &spec.r#where, context), Ok)?;
        builder = builder.boundary(region, condition(spec, schema, context)?);
    }
    for spec in &schema.sponge {
        builder = builder.sponge(continued(sponge(spec, bounds, context)?, context));
    }
    if let Some(layers) = &context.layers {
        builder = builder.sponge(layers.rate());
    }
    context.grids.clear();
    for ((key, grid), reach) in grids.iter().zip(reach.iter().cycle()) {
        context.located(*key, grid.read_window(*reach))?;
    }
    let model = builder.build().map_err(|error| match &error {
        Error::Material { index, cause, .. } if *index < schema.material.len() => {
            let spec = &schema.material[*index];
            context.error(place_of(cause, spec.key, &spec.on, &spec.r#where), cause)
        }
        Error::Boundary { index, cause, .. } => {
            let spec = &schema.boundary[*index];
            let own = given(&spec.components).filter(|_| cause.contains("component"));
            context.error(own.unwrap_or(place_of(cause, spec.key, &spec.on, &spec.r#where)), cause)
        }
        Error::Sponge { index, cause, .. } if *index < schema.sponge.len() => {
            context.error(&schema.sponge[*index], cause)
        }
        other => context.error(spec, other),
    })?;
    context.warnings.extend_from_slice(model.warnings());
    for (key, grid) in &grids {
        if let Some(name) = grid.flat_axis(bounds) {
            let text = format!(
                "the grid has one sample along {name}, so nothing varies that way. If the array \
                 was saved flattened, reshape it; if not, drop that axis and give `axes`"
            );
            context.warn(*key, text);
        }
    }
    for (material, range) in ends.windows(2).enumerate() {
        unresolved::warn(&model, material, &grids[range[0]..range[1]], context);
    }
    let team = context.team().clone();
    for (key, _) in grids.iter().filter(|(_, grid)| team.any(grid.was_overshot())) {
        context.warn(*key, "the mesh reaches beyond the grid, where the nearest values are used; check its place and units");
    }
    Ok(model)
}

/// The box in which one rank's part reads its materials. A layer reads them at its open side.
fn reach_of(mesh: &Mesh) -> [[f64; 3]; 2] {
    let [low, high] = mesh.inner_bounding_box();
    let vertices = (0..mesh.vertex_count()).map(|vertex| mesh.vertex(vertex));
    region_of(vertices.map(|point| [0, 1, 2].map(|i| point[i].clamp(low[i], high[i]))))
}

fn equation(space: Space, schema: &Schema, context: &Context<'_>) -> Result<ModelBuilder> {
    let plane = &schema.space().plane;
    if !schema.is_elastic() {
        context.forbid(&[given(plane)], NEEDS_ELASTIC)?;
        return Ok(Model::scalar(space));
    }
    if space.mesh().dimension() == 3 {
        context.forbid(
            &[given(plane)],
            "is for a mesh of triangles or quadrilaterals, and this one has three dimensions",
        )?;
    }
    let builder = Model::elastic(space);
    Ok(if plane.as_deref() == Some(&Plane::Stress) { builder.plane_stress() } else { builder })
}

/// A fault of a coefficient belongs to its table; any other, to the key that chose the region.
fn place_of(
    cause: &str,
    table: Key,
    on: &Option<At<Labels>>,
    test: &Option<At<Expression>>,
) -> Key {
    let is_of_coefficient =
        ["must be positive", "Voigt's matrix", "a fluid"].map(|it| cause.contains(it));
    given(on).or(given(test)).filter(|_| !is_of_coefficient.contains(&true)).unwrap_or(table)
}

fn space(
    spec: &At<schema::Mesh>,
    schema: &Schema,
    refinements: usize,
    context: &mut Context<'_>,
) -> Result<Space> {
    let keys = [given(&spec.file), given(&spec.square), given(&spec.cube), given(&spec.r#box)];
    if spec.given.is_none() {
        context.exactly_one(spec, &keys, "`file`, `square`, `cube` and `box`")?;
    }
    if let Some(ends) = &spec.r#box {
        let element = element(schema, ends.len(), None, context)?;
        let levels = Levels::new(spec, element.degree(), refinements);
        let mesh = boxed::mesh(spec, schema, element, &levels, context)?;
        return context.located(ends, Space::new(mesh, element));
    }
    context.forbid(&[given(&spec.size), given(&spec.top)], "needs a `box`")?;
    let source = keys.into_iter().flatten().next().unwrap_or(spec.key);
    if !context.team().is_alone() {
        return parts::space(spec, (schema, source), refinements, context);
    }
    let read = curved::given_mesh(spec, context)?;
    let side = spec.square.as_ref().map(|n| n.0).or(spec.cube.as_ref().map(|n| n.0)).unwrap_or(0);
    let dimension =
        read.as_ref().map_or(2 + usize::from(spec.cube.is_some()), |mesh| mesh.dimension());
    let element = element(schema, dimension, read.as_ref().map(|mesh| mesh.shape()), context)?;
    let cells = match &read {
        Some(mesh) => mesh.cell_count(),
        None => mesh_size::cuts_of_unit_box(element, dimension) * side.pow(dimension as u32),
    };
    let levels = Levels::new(spec, element.degree(), refinements);
    let key = given(&spec.refine).unwrap_or(source);
    let cells = cells as f64 * 2f64.powf((dimension * (levels.first + levels.later)) as f64);
    mesh_size::check(cells, dimension, element, read.as_ref(), schema)
        .map_err(|cause| context.error(key, cause))?;

    let generate = || unit_box(dimension, side, element.shape());
    let mesh = read.map_or_else(generate, Ok).map_err(|cause| context.error(key, cause))?;
    warn_of_file(spec, &mesh, context);
    let mesh = context.located(key, refined(mesh, levels.first))?;
    let mesh = with_layers(mesh, schema, (element, &levels), context)?;
    context.located(key, refined(mesh, levels.later).and_then(|mesh| Space::new(mesh, element)))
}

pub(super) fn warn_of_file(spec: &At<schema::Mesh>, mesh: &Mesh, context: &mut Context<'_>) {
    if let Some(file) = given(&spec.file).or(spec.given.as_ref().map(|_| spec.key)) {
        mesh.warnings().iter().for_each(|warning| context.warn(file, warning));
        if mesh.ghost_count() > 0 {
            context.note_misread(file, "the ghost cells of other partitions joined the mesh");
        }
    }
}

/// The whole `mesh` with those of any open sides.
pub(super) fn with_layers(
    mesh: Mesh,
    schema: &Schema,
    (element, levels): (Element, &Levels),
    context: &mut Context<'_>,
) -> Result<Mesh> {
    let Some(side) = schema.open_side() else { return Ok(mesh) };
    let (layers, dimension) = (Layers::plan(&mesh, schema, levels, context)?, mesh.dimension());
    let cells = layers.cell_count(&mesh) * levels.growth(dimension) / context.team().size() as f64;
    context.located(side, mesh_size::check(cells, dimension, element, Some(&mesh), schema))?;
    let mesh = context.located(side, layers.extend(&mesh))?;
    context.layers = Some(layers.into());
    Ok(mesh)
}

pub(super) fn region(
    on: &Option<At<Labels>>,
    test: &Option<At<Expression>>,
    context: &Context<'_>,
) -> Result<Region> {
    match (on, test) {
        (Some(_), Some(test)) => Err(context.error(test, "give `on` or `where`, not both")),
        (Some(labels), None) => Ok(groups(labels)),
        (None, Some(test)) => {
            let test = steady(test, test.key, context)?;
            Ok(match &context.layers {
                Some(layers) => layers.matching(test),
                None => Region::matching(test),
            })
        }
        (None, None) => Ok(Region::rest()),
    }
}

pub(super) fn groups(labels: &Labels) -> Region {
    Region::groups(labels.0.iter().map(|label| match label {
        Label::Name(name) => GroupKey::from(name.as_str()),
        Label::Number(number) => GroupKey::from(*number),
    }))
}

/// Refuses a formula that depends on time.
pub(super) fn steady(formula: &Expression, key: Key, context: &Context<'_>) -> Result<Expression> {
    if formula.uses_time() {
        return Err(context.error(key, "may depend on x, y and z, but not on t"));
    }
    Ok(formula.clone())
}

fn material(
    spec: &At<schema::Material>,
    grids: &mut Vec<(Key, Arc<Grid>)>,
    context: &mut Context<'_>,
) -> Result<Material> {
    context.forbid(&solids::own_keys(spec), NEEDS_ELASTIC)?;
    if spec.speed.is_some() {
        context.forbid(
            &[given(&spec.mass), given(&spec.stiffness)],
            "give `mass` and `stiffness`, or `speed` and `density`, not a mixture",
        )?;
    } else {
        context.forbid(
            &[given(&spec.density)],
            "goes with `speed`; beside `stiffness`, write `mass`",
        )?;
    }
    let mut field = |key: &Option<_>| coefficient(key.as_ref(), Sign::Positive, grids, context);
    Ok(match spec.speed {
        Some(_) => Material::acoustic(field(&spec.speed)?, field(&spec.density)?),
        None => Material::new(field(&spec.mass)?, field(&spec.stiffness)?),
    })
}

/// It is 1 unless it is given.
pub(super) fn coefficient(
    key: Option<&At<Coefficient>>,
    sign: Sign,
    grids: &mut Vec<(Key, Arc<Grid>)>,
    context: &mut Context<'_>,
) -> Result<SharedField> {
    let Some(key) = key else { return Ok(Arc::new(1.0)) };
    match &**key {
        Coefficient::Formula(formula) => {
            match formula.as_number().and_then(|value| Some((value, sign.demand(value)?))) {
                Some((value, demand)) => Err(context.error(key, format!("{demand}, not {value}"))),
                None => Ok(continued(Arc::new(steady(formula, key.key, context)?), context)),
            }
        }
        Coefficient::Grid(grid) => {
            let known = context.grids.iter().find(|it| it.0 == key.key).map(|it| Arc::clone(&it.1));
            let team = context.team().clone();
            let read = || Grid::read(grid, key.key, sign, &team, context).map(Arc::new);
            let grid = known.map_or_else(read, Ok)?;
            context.grids.push((key.key, Arc::clone(&grid)));
            grids.push((key.key, Arc::clone(&grid)));
            Ok(continued(grid, context))
        }
    }
}

/// Through any layers, a field keeps the values that it has at the open sides.
fn continued(field: SharedField, context: &Context<'_>) -> SharedField {
    match &context.layers {
        Some(layers) => layers.continued(field),
        None => field,
    }
}

fn condition(spec: &schema::Boundary, schema: &Schema, context: &Context<'_>) -> Result<Condition> {
    if !schema.is_elastic() {
        context.forbid(&[given(&spec.components)], NEEDS_ELASTIC)?;
    } else if spec.kind != BoundaryKind::Dirichlet {
        context.forbid(&[given(&spec.components)], "needs kind = \"dirichlet\"")?;
    }
    let component = |component: &Component| match component {
        Component::X => wp_fem::Component::X,
        Component::Y => wp_fem::Component::Y,
        Component::Z => wp_fem::Component::Z,
        Component::Normal => wp_fem::Component::Normal,
    };
    match (spec.kind, &spec.impedance) {
        (BoundaryKind::Absorbing, Some(impedance)) => Ok(Condition::impedance(impedance.0)),
        (_, Some(impedance)) => Err(context.error(impedance, "needs kind = \"absorbing\"")),
        (BoundaryKind::Absorbing | BoundaryKind::Open, None) => Ok(Condition::absorbing()),
        (BoundaryKind::Dirichlet, None) => Ok(match &spec.components {
            Some(held) => Condition::holding(held.0.iter().map(component)),
            None => Condition::dirichlet(),
        }),
        (BoundaryKind::Neumann, None) => Ok(Condition::neumann()),
    }
}

fn sponge(
    spec: &At<schema::Sponge>,
    bounds: [[f64; 3]; 2],
    context: &Context<'_>,
) -> Result<SharedField> {
    let (names, width, strength) = match (&spec.rate, &spec.sides, &spec.width, &spec.strength) {
        (Some(rate), None, None, None) => return Ok(Arc::new(steady(rate, rate.key, context)?)),
        (None, Some(sides), Some(width), Some(strength)) => (sides, width, strength.0),
        _ => {
            return Err(
                context.error(spec, "give a `rate`, or else `sides`, `width` and `strength`")
            );
        }
    };
    let mut walls = Vec::new();
    for name in names.0.iter().map(Label::to_string) {
        let side = (SIDES.iter().position(|&side| side == name))
            .ok_or_else(|| context.error(names, text::unknown("side", &name, &SIDES)))?;
        let (axis, wall) = (side / 2, bounds[side % 2][side / 2]);
        let extent = bounds[1][axis] - bounds[0][axis];
        if width.0 >= extent {
            return Err(context.error(
                width,
                format!(
                    "the layer at {name} would fill the mesh, which is {} across",
                    rounded(extent)
                ),
            ));
        }
        if !walls.contains(&(axis, wall)) {
            walls.push((axis, wall));
        }
    }
    let width = width.0;
    Ok(Arc::new(move |point: [f64; 3]| {
        let depths =
            walls.iter().map(|&(axis, wall)| (1.0 - (point[axis] - wall).abs() / width).max(0.0));
        strength * depths.map(|depth| depth * depth).sum::<f64>()
    }))
}
