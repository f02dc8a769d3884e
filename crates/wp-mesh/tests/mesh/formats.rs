//! The same mesh, however it was saved.

use wp_mesh::Mesh;

use crate::writer::{File, LAYOUTS};
use crate::{assert_close, assert_refused, assert_warns, boundary_size, group, group_size, size};

#[track_caller]
fn assert_is_square(bytes: impl AsRef<[u8]>) {
    let mesh = Mesh::parse_gmsh(bytes.as_ref(), "room.msh").unwrap();
    assert_eq!((mesh.cell(0), mesh.cell(1)), (&[0, 1, 2][..], &[0, 2, 3][..]));
    assert_eq!((mesh.cell_tag(0), mesh.cell_tag(1)), (102, 103));
    assert_eq!((mesh.vertex(2), size(&mesh)), ([1.0, 1.0, 0.0], 1.0));
    assert_eq!((group(&mesh, "water").cells(), group_size(&mesh, "sea bed")), (&[0][..], 1.0));
    assert_eq!((mesh.groups()[2].number(), mesh.groups()[2].name()), (2, None));
    assert!(mesh.warnings().is_empty());
}

#[test]
fn every_layout_with_any_node_tags() {
    for tags in [[1, 2, 3, 4], [0, 1, 2, 3], [9, 5, 7, 6], [4_000_000_000, 10, 13, 32]] {
        let mut file = File::square();
        let uses = file.elements.iter_mut().flat_map(|element| &mut element.2);
        for tag in file.nodes.iter_mut().map(|node| &mut node.0).chain(uses) {
            *tag = tags[*tag as usize - 1];
        }
        LAYOUTS.into_iter().for_each(|layout| assert_is_square(file.bytes(layout)));
    }
}

#[test]
fn text_as_editors_and_other_programs_save_it() {
    for layout in &LAYOUTS[..2] {
        let text = String::from_utf8(File::square().bytes(*layout)).unwrap();
        for line_end in ["\r\n", "\r", "\n\n", " \n\t"] {
            assert_is_square(text.replace('\n', line_end));
        }
        for one in ["1.0e+000", "+1.", "0.1D+01"] {
            assert_is_square(text.replace("1e0", one));
        }
        assert_is_square(format!("\u{feff}{}", text.trim_end()));
        assert_is_square(format!("A title\n$Comments\n$Nodes cost 3$\n$EndComments\n{text}"));
        assert_is_square(text.replace("Nodes", "NODES"));
        let wide = format!("\u{feff}{text}");
        assert_is_square(wide.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    }
    assert_is_square(File::square().text().replace(" 2 1 7 ", " 1 1 "));
}

#[test]
fn unknown_binary_sections_are_skipped() {
    let extra: &[u8] = b"$NodeData\n\x00$\xff$End\n$Nodes\n$EndNodeData\n";
    assert_is_square([extra, &File::square().bytes(LAYOUTS[4]), extra].concat());
}

#[test]
fn partitioned_and_parametric_files_from_gmsh() {
    for name in [
        "ghosts-2",
        "ghosts-4",
        "partitioned-2",
        "partitioned-4",
        "partitioned-4-binary",
        "parametric-2",
        "parametric-2-binary",
        "parametric-4-cubic",
    ] {
        let mesh = Mesh::read_gmsh(format!("tests/mesh/files/{name}.msh")).unwrap();
        assert_close(size(&mesh), 2.0);
        assert_close(boundary_size(&mesh), 6.0);
        assert_close(group_size(&mesh, "sea bed"), 2.0);
        assert_eq!((mesh.groups().len(), mesh.warnings()), (3, &[][..]), "{name}");
        for region in ["water", "all"] {
            assert_eq!(group(&mesh, region).member_count(), mesh.cell_count());
        }
        assert_eq!(mesh.warnings(), [""; 0], "{name}");
    }
}

#[test]
fn one_file_of_a_split_mesh_is_noticed_and_loses_its_ghosts() {
    for name in ["split-2", "split-4", "split-ghosts-2", "split-ghosts-4"] {
        for partition in [1, 2] {
            let mesh = Mesh::read_gmsh(format!("tests/mesh/files/{name}_{partition}.msh")).unwrap();
            assert_warns(&mesh, &["holds only", "partitions", "Mesh.PartitionSplitMeshFiles"]);
            assert_close(size(&mesh), 1.0);
            assert_eq!(group(&mesh, "water").member_count(), mesh.cell_count(), "{name}");
            assert_eq!(mesh.ghost_count(), if name == "split-ghosts-4" { 3 } else { 0 });
        }
    }
}

#[test]
fn other_formats_are_named() {
    assert_refused("", &["empty"]);
    assert_refused("$MeshFormat\n4 0 8\n$EndMeshFormat\n", &["line 2", "4.0", "msh41"]);
    assert_refused("$NOD\n0\n$ENDNOD\n", &["line 1", "format 1", "msh41"]);
    assert_refused("version https://git-lfs.example/spec/v1\nsize 9\n", &["Git LFS"]);
    assert_refused("(0 \"grid\")\n(2 3)\n", &["Fluent"]);
    assert_refused("Point(1) = {0, 0, 0};\n", &["geometry script"]);
    assert_refused(b"\x1f\x8b\x08\n$\x00", &["compressed"]);
    let missing = Mesh::read_gmsh("no such.msh").unwrap_err().to_string();
    assert!(missing.starts_with("cannot read no such.msh"), "{missing}");
}
