//! The lowest tones of a square drum, beside the exact ones: `cargo run -p wp-fem --example drum`.

use std::f64::consts::PI;

use wp_fem::{Condition, Model, Region};
use wp_mesh::{Element, Mesh, Space};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let space = Space::new(Mesh::unit_square(8)?, Element::lumped(2))?;
    let drum = Model::scalar(space).boundary(Region::rest(), Condition::dirichlet()).build()?;
    let modes = drum.operator().modes()?;
    for (eigenvalue, (i, j)) in modes.eigenvalues().iter().zip([(1, 1), (1, 2), (2, 1), (2, 2)]) {
        let exact = f64::hypot(i.into(), j.into()) / 2.0;
        println!(
            "mode ({i}, {j}): frequency {:.5}, exact {exact:.5}",
            eigenvalue.sqrt() / (2.0 * PI)
        );
    }
    Ok(())
}
