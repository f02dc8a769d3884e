//! One rank's part of a mesh. A box is made in parts. Any other mesh is made on the first rank, and
//! dealt out as soon as it has cells enough.

use wp_mesh::{BoxPlan, Element, Mesh, Shape, Space};

use super::context::Context;
use super::element::{element, unit_box};
use super::levels::{Levels, refined};
use super::model::{warn_of_file, with_layers};
use super::open::Layers;
use super::{curved, parallel, speeds};
use crate::key::Key;
use crate::schema::{self, At, Schema, given};
use crate::{Result, mesh_size};

/// With so many cells or bricks for each rank, the parts are about equal.
const ENOUGH: usize = 256;

/// Refuses an element that several ranks cannot step, or `cells` of which a part does not fit.
pub(super) fn admit(
    cells: f64,
    (dimension, element): (usize, Element),
    schema: &Schema,
    context: &Context<'_>,
) -> Result<(), String> {
    let ranks = context.team().size();
    if ranks > 1 && !element.is_lumped() {
        return Err(parallel::refusal_of_mass());
    }
    mesh_size::check((cells / ranks as f64).ceil(), dimension, element, None, schema).map_err(
        |cause| if ranks > 1 { format!("on each of the {ranks} ranks, {cause}") } else { cause },
    )
}

/// For a `file`, a `square` or a `cube`, whose key is `source`.
pub(super) fn space(
    spec: &At<schema::Mesh>,
    (schema, source): (&Schema, Key),
    refinements: usize,
    context: &mut Context<'_>,
) -> Result<Space> {
    let team = context.team().clone();
    let read = if team.is_first() { curved::given_mesh(spec, context)? } else { None };
    read.iter().for_each(|mesh| warn_of_file(spec, mesh, context));
    let facts = |mesh: &Mesh| {
        [mesh.dimension(), usize::from(mesh.shape() == Shape::Tensor), mesh.cell_count()]
    };
    let facts = team.broadcast(0, read.iter().flat_map(facts).map(|it| it as f64).collect());
    let side = spec.square.as_ref().map(|n| n.0).or(spec.cube.as_ref().map(|n| n.0));
    let dimension = facts.first().map_or(2 + usize::from(spec.cube.is_some()), |&it| it as usize);
    let shape = facts.get(1).map(|&it| if it > 0.0 { Shape::Tensor } else { Shape::Simplex });
    let element = element(schema, dimension, shape, context)?;
    let bricks = (side.unwrap_or(0) as f64).powi(dimension as i32);
    let cells = facts
        .get(2)
        .copied()
        .unwrap_or(mesh_size::cuts_of_unit_box(element, dimension) as f64 * bricks);
    let (levels, key) =
        (Levels::new(spec, element.degree(), refinements), given(&spec.refine).unwrap_or(source));
    let after = |times: usize| cells * ((dimension * times) as f64).exp2();
    context.located(
        key,
        admit(after(levels.first + levels.later), (dimension, element), schema, context),
    )?;

    // Layers are laid on the mesh as it is given.
    let (is_open, enough) = (schema.open_side().is_some(), (ENOUGH * team.size()) as f64);
    let early =
        (0..levels.first).find(|&times| !is_open && after(times) >= enough).unwrap_or(levels.first);
    let mesh = match side.filter(|_| !is_open && early == 0 && bricks >= team.size() as f64) {
        Some(side) => {
            let lines = vec![Vec::from_iter((0..=side).map(|i| i as f64 / side as f64)); dimension];
            context.located(
                key,
                BoxPlan { lines: &lines, layers: None, shape: element.shape() }.part(&team),
            )?
        }
        None => {
            speeds::read_grids(schema, context)?;
            let mut whole = None;
            if team.is_first() {
                context.located(
                    key,
                    mesh_size::check(
                        after(early),
                        dimension,
                        Element::lumped(1),
                        read.as_ref(),
                        schema,
                    ),
                )?;
                let mesh = read
                    .map_or_else(|| unit_box(dimension, side.unwrap_or(0), element.shape()), Ok);
                let mesh = context.located(key, mesh.and_then(|mesh| refined(mesh, early)))?;
                let mesh = with_layers(mesh, schema, (element, &levels), context)?;
                whole = Some((context.located(key, context.ranks.of_cells(&mesh))?, mesh));
            }
            Layers::share(schema, context);
            let (ranks, mesh) = whole.unzip();
            Mesh::dealt(&team, mesh.zip(ranks.as_ref().map(|ranks| &ranks[..])))
        }
    };
    let mesh = refined(mesh, levels.first - early + levels.later);
    context.located(key, mesh.and_then(|mesh| Space::new(mesh, element)))
}

/// Points that stand for those of all ranks, and are about as many as one has.
pub(super) fn pooled(points: Vec<[f64; 3]>, context: &Context<'_>) -> Vec<[f64; 3]> {
    let team = context.team();
    let own = Vec::from_iter(points.into_iter().step_by(team.size()));
    team.pool(own.as_flattened()).as_chunks().0.to_vec()
}
