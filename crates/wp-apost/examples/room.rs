//! A pulse in a square room of air, heard at a microphone to a guaranteed accuracy.

use wp_apost::{Certified, Quantity, Tolerance};
use wp_fem::{Condition, Material, Model, Region};
use wp_mesh::{Element, Mesh, Space};
use wp_time::{Load, Scheme, Signal, Stepper};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let space = Space::new(Mesh::unit_square(32)?, Element::lumped(2))?;
    let model = Model::scalar(space)
        .material(Region::rest(), Material::acoustic(343.0, 1.2))
        .boundary(Region::group("ymax"), Condition::dirichlet())
        .build()?;
    let pulse = Signal::ricker(1000.0, 0.0015);
    let load = Load::new().with_sparse(model.point_source([0.3, 0.4, 0.0])?, pulse);

    let scheme = Scheme::leap_frog();
    let stable_step = scheme.stable_step(model.operator().largest_eigenvalue()?);
    let accepted = Tolerance::relative(1e-2)?.meet(0.004, stable_step, |grid| {
        Certified::new(Stepper::builder(model.operator(), scheme, grid).load(load.clone()).build()?)
    })?;

    let mut run = accepted.into_run();
    let mut microphone =
        run.gauge(model.probe([0.8, 0.5, 0.0])?.weights(), Quantity::Displacement)?;
    println!("steps: {}", run.grid().steps());
    println!("pressure: {:.5} ± {:.5}", run.read(&microphone), run.error_bar(&mut microphone)?);
    println!("time error in the energy norm: {}", run.bound());
    Ok(())
}
