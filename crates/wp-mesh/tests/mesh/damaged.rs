//! Malformed files get an error, never a panic.

use proptest::prelude::*;
use proptest::sample::Index;
use wp_mesh::{Element, Mesh, Space};

use crate::writer::{File, LAYOUTS};
use crate::{assert_refused, seeded, size};

#[test]
fn faults_are_named_with_their_line() {
    let text = File::square().text();
    for (right, wrong, words) in [
        ("$Nodes\n4", "$Nodes\n1000000000000", &["line 10", "1000000000000 nodes"][..]),
        ("$Nodes\n4", "$Nodes\n5", &["line 15", "fewer"]),
        ("$Nodes\n4", "$Nodes\n3", &["line 14", "longer"]),
        ("2 1e0", "2 nan", &["line 12", "node 2", "not finite"]),
        ("2 1e0", "2 1,0", &["line 12", "\"1,0\""]),
        ("2 1e0", "2 1e0 0", &["line 12", "more numbers"]),
        ("2 1e0", "2 1e99", &["1e99", "at most"]),
        ("2 1e0", "3 1e0", &["two nodes have the tag 3"]),
        ("1 3 4", "1 3 44", &["line 20", "element 103", "node 44"]),
        ("103 2", "103 999", &["line 20", "type 999"]),
        ("$EndElements", "", &["cut short"]),
    ] {
        for line_end in ["\n", "\r\n"] {
            assert_refused(text.replace(right, wrong).replace('\n', line_end), words);
        }
    }
    assert_refused(text.repeat(2), &["two files"]);
}

#[test]
fn every_truncation_is_refused() {
    for layout in LAYOUTS {
        let bytes = File::square().bytes(layout);
        (0..bytes.len() - 1).for_each(|length| assert_refused(&bytes[..length], &[]));
    }
}

proptest! {
    #![proptest_config(seeded(20_000))]

    #[test]
    fn a_mutated_file_is_refused_or_usable(
        source in 0..LAYOUTS.len() + 4,
        edits in prop::collection::vec(
            (any::<Index>(), 0..3, prop_oneof![any::<u8>(), b'0'..=b'9', Just(0xff), Just(b'-')]),
            1..4,
        ),
    ) {
        let from_gmsh: [&[u8]; 4] = [
            include_bytes!("files/partitioned-4.msh"),
            include_bytes!("files/partitioned-4-binary.msh"),
            include_bytes!("files/parametric-4-cubic.msh"),
            include_bytes!("files/octant-2.msh"),
        ];
        let mut bytes = match from_gmsh.get(source) {
            Some(bytes) => bytes.to_vec(),
            None => File::square().bytes(LAYOUTS[source - 4]),
        };
        for (place, edit, byte) in edits {
            let place = place.index(bytes.len());
            match edit {
                0 => bytes[place] = byte,
                1 => bytes.insert(place, byte),
                _ => drop(bytes.remove(place)),
            }
        }
        match Mesh::parse_gmsh(&bytes, "room.msh") {
            Err(error) => prop_assert!(error.to_string().starts_with("room.msh")),
            Ok(mesh) => {
                prop_assert!(size(&mesh).is_normal());
                let space = Space::new(mesh.refined().unwrap(), Element::lagrange(1)).unwrap();
                prop_assert!(space.node_count() > mesh.vertex_count());
            }
        }
    }
}
