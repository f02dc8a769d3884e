//! Prints what a Gmsh file holds: `cargo run -p wp-mesh --example inspect -- FILE`.
//! Without a file it looks at the unit cube.

use std::process::ExitCode;

use wp_mesh::{Mesh, Result};

fn inspect() -> Result<()> {
    let mesh = std::env::args_os().nth(1).map_or_else(|| Mesh::unit_cube(4), Mesh::read_gmsh)?;
    let size: f64 = (0..mesh.cell_count()).map(|cell| mesh.cell_size(cell)).sum();
    let surface: f64 = mesh.boundary().iter().map(|&face| mesh.face_size(face)).sum();
    println!("{} vertices, {} cells", mesh.vertex_count(), mesh.cell_count());
    println!("size {size:.9e}, boundary {surface:.9e}");
    for group in mesh.groups() {
        println!("group {group}: {} members", group.member_count());
    }
    for warning in mesh.warnings() {
        println!("warning: {warning}");
    }
    Ok(())
}

fn main() -> ExitCode {
    let Err(error) = inspect() else { return ExitCode::SUCCESS };
    eprintln!("{error}");
    ExitCode::from(2)
}
