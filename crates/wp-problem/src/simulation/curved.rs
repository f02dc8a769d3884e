//! Whether a mesh keeps its curved cells.

use wp_mesh::Mesh;

use super::context::Context;
use crate::schema::{self, At, Revision};
use crate::{Result, limits};

/// The mesh that was given, or is in a file: straightened if the key or the revision says so.
pub(super) fn given_mesh(
    spec: &At<schema::Mesh>,
    context: &mut Context<'_>,
) -> Result<Option<Mesh>> {
    let is_wanted = spec.curved.as_deref() != Some(&false);
    let is_curved = is_wanted && context.revision >= Revision::Third;
    let parse = |bytes: &[u8], _: &_| Ok(Mesh::parse_gmsh(bytes, "")?);
    let given = match &spec.file {
        Some(name) if spec.given.is_none() => context.in_memory(spec, name, parse)?,
        _ => spec.given.as_deref().cloned(),
    };
    let mesh = match (given, &spec.file) {
        (Some(mesh), _) if is_curved => mesh,
        (Some(mesh), _) => context.located(spec, mesh.straightened())?,
        (None, Some(file)) => {
            let path = context.input(file)?;
            let bytes = path.metadata().map_or(0, |metadata| metadata.len());
            context.located(file, limits::ensure("reading the mesh", 3.0 * bytes as f64))?;
            if is_curved { Mesh::read_gmsh(path) } else { Mesh::read_gmsh_straightened(path) }?
        }
        (None, None) => return Ok(None),
    };
    if is_wanted && !is_curved && mesh.warnings().iter().any(|it| it.contains("curved edges")) {
        let note = "the checkpoint was written on straight cells, so the run is finished on them, \
                    as with `curved = false`";
        context.note(spec, note);
    }
    Ok(Some(mesh))
}
