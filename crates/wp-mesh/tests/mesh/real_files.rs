//! Public meshes, against counts and sizes from another reader.

use std::path::Path;

use wp_mesh::{Mesh, Result};

use crate::{assert_close, assert_warns, group, size};

fn read(name: &str) -> Result<Mesh> {
    Mesh::read_gmsh(Path::new(env!("CARGO_MANIFEST_DIR")).join("../../../shared/data").join(name))
}

#[test]
#[ignore = "needs ../shared/data"]
fn counts_sizes_and_warnings() {
    for (name, cells, expected_size, groups, boundary, warning) in [
        ("square_bin_physnames.msh", 242, 1.0, 9, Some(40), None),
        ("tagged_gmsh4.msh", 80, 0.55, 3, Some(28), None),
        ("oriented_squares.msh", 266, 1.0, 5, Some(40), None),
        ("cylinder_stokes.msh", 293, 48.45047094, 0, None, None),
        ("2D_Rectangle_tri6_dehnstab.msh", 416, 0.9686085243, 0, Some(60), None),
        ("gmsh-3d-binary-64.msh", 364, 1.0, 2, Some(240), Some("periodicity")),
        ("gmsh-3d-ascii.msh2", 364, 1.0, 2, Some(240), Some("periodicity")),
        ("quadratic_sphere_tet.msh", 722, 0.5235186377, 0, Some(322), None),
        ("pleuel_7000.msh", 4123, 3.503261523, 3, Some(2130), None),
    ] {
        let mesh = read(name).unwrap();
        assert_eq!((mesh.cell_count(), mesh.groups().len()), (cells, groups), "{name}");
        assert_close(size(&mesh), expected_size);
        assert!(boundary.is_none_or(|count| count == mesh.boundary().len()), "{name}");
        assert_eq!(mesh.warnings().len(), usize::from(warning.is_some()), "{name}");
        warning.into_iter().for_each(|word| assert_warns(&mesh, &[word]));
        for group in mesh.groups().iter().filter(|group| group.dimension() < mesh.dimension()) {
            assert_eq!(mesh.faces_of(group).unwrap().len(), group.member_count(), "{name}");
        }
    }
}

#[test]
#[ignore = "needs ../shared/data"]
fn groups_have_their_members() {
    for (file, name, members) in [
        ("square_bin_physnames.msh", "topleft", 1),
        ("square_bin_physnames.msh", "rightside", 10),
        ("tagged_gmsh4.msh", "tagged", 8),
        ("tagged_gmsh4.msh", "test", 8),
        ("gmsh-3d-binary-64.msh", "boundary", 160),
        ("gmsh-3d-ascii.msh2", "boundary", 160),
        ("gmsh-3d-ascii.msh2", "domain", 364),
    ] {
        let mesh = read(file).unwrap();
        assert_eq!(group(&mesh, name).member_count(), members, "{name} in {file}");
    }
}

#[test]
#[ignore = "needs ../shared/data"]
fn quadrilaterals_among_triangles_are_refused() {
    let message = read("mixedtriquad.msh").unwrap_err().to_string();
    assert!(message.contains("36 quadrilaterals, 16 triangles"), "{message}");
}
