//! Other people's meshes, and a hard one of our own.

use std::f64::consts::PI;

use crate::{Job, assert_at_most, peak, public_data, quoted};

#[test]
#[ignore = "needs ../shared/data"]
fn public_meshes_run_and_have_their_known_size() {
    let data = public_data();
    for (name, size) in [
        ("square_bin_physnames.msh", 1.0),
        ("tagged_gmsh4.msh", 0.55),
        ("oriented_squares.msh", 1.0),
        ("cylinder_stokes.msh", 48.450_470_94),
        ("2D_Rectangle_tri6_dehnstab.msh", 0.971_715_728_8),
        ("gmsh-3d-binary-64.msh", 1.0),
        ("gmsh-3d-ascii.msh2", 1.0),
        ("quadratic_sphere_tet.msh", 0.505_397_058_9),
        ("pleuel_7000.msh", 3.503_261_523),
    ] {
        // The gradient has length 1, so the energy norm starts as the root of the area or volume.
        let file = quoted(&data.join(name));
        let text = format!("mesh.file = {file}\ninitial.u = '0.6*x + 0.8*y'\ntime.end = 0.1");
        // The sizes are those of the straight cells.
        let outcome = Job::new(&text).set("mesh.curved=false").set("time.cfl=0.5").run();
        let (first, last) = (outcome.energy_norms[0], *outcome.energy_norms.last().unwrap());
        let bound = outcome.number("bound");
        assert!((first * first / size - 1.0).abs() < 1e-9, "{name}: {first}");
        // The exact solution keeps its energy.
        assert!((last - first).abs() <= bound, "{name}: {last}");
        assert!(bound < 0.1 * first, "{name}: {bound}");
    }
}

#[test]
#[ignore = "needs ../shared/data"]
fn public_curved_meshes_have_the_size_of_their_round_shapes() {
    // Their straight cells miss these by 0.3 and 3.5 %.
    for (name, size) in [
        ("2D_Rectangle_tri6_dehnstab.msh", 1.0 - 0.01 * PI),
        ("quadratic_sphere_tet.msh", PI / 6.0),
    ] {
        let file = quoted(&public_data().join(name));
        let text = format!("mesh.file = {file}\ninitial.v = 1\ntime.end = 0.01");
        assert_at_most(
            name,
            (Job::new(&text).run().energy_norms[0].powi(2) / size - 1.0).abs(),
            3e-4,
        );
    }
}

#[test]
#[ignore = "needs ../shared/data"]
fn a_mesh_with_quadrilaterals_is_refused_for_them() {
    let data = public_data();
    let file = quoted(&data.join("mixedtriquad.msh"));
    let refusal = Job::new(&format!("mesh.file = {file}\ntime.end = 1")).command().assert().code(2);
    let message = String::from_utf8_lossy(&refusal.get_output().stderr);
    assert!(message.contains("mixedtriquad.msh") && message.contains("36 quadri"), "{message}");
}

#[test]
fn the_default_step_stays_stable_beside_a_dense_or_light_inclusion() {
    for density in [1e3, 1e-3] {
        // The jump in the data excites the highest modes.
        let job = Job::new(&format!(
            "mesh.square = 5\nspace.projection = 'interpolate'\ntime.end = 1\n\
             material = [{{ where = 'hypot(x-0.5, y-0.5) < 0.1', speed = 1, density = {density} }}, {{ speed = 1 }}]\n\
             boundary = [{{ kind = 'dirichlet' }}]\ninitial.v = 'x + 0.3*y < 0.66'"
        ));
        let end = 0.9 * job.run().number("stable_step") * 2e5;
        let norms = job.set(format!("time.end={end}")).run().energy_norms;
        assert!(norms.len() >= 200_000);
        let growth = peak(&norms[180_000..]) / peak(&norms[..20_000]);
        assert_at_most("growth of the energy norm", growth, 1.05);
    }
}
