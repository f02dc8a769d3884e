//! Grids that are finer than the mesh.

use std::f64::consts::PI;

use ndarray::Array1;

use super::{Folder, SQUARE, assert_close};

fn save(folder: &Folder, name: &str, samples: usize, value: impl Fn(usize) -> f64) {
    ndarray_npy::write_npy(folder.path(name), &Array1::from_shape_fn(samples, value)).unwrap();
}

/// Forty layers of two kinds, five to a cell. The lowest mode between two fixed sides has turned
/// over when a wave has crossed once, and is passing through zero at half that time.
#[test]
fn a_long_wave_crosses_thin_layers_in_its_own_time() {
    let (folder, speeds, densities) = (Folder::new(), [1.0, 2.5], [1.0, 3.0]);
    save(&folder, "speed.npy", 40, |layer| speeds[layer % 2]);
    save(&folder, "density.npy", 40, |layer| densities[layer % 2]);
    let m: f64 = (0..2).map(|i| 0.5 / (densities[i] * speeds[i] * speeds[i])).sum();
    let crossing = (m * 0.5 * (densities[0] + densities[1])).sqrt();
    let grid = "axes = 'y', origin = 0.0125, spacing = 0.025, interpolation = 'average'";
    let problem = format!(
        "mesh.square = 8\ntime = {{ end = {}, steps = 100 }}\ninitial.u = 'sin(pi*y)'\n\
         material = {{ speed = {{ file = 'speed.npy', {grid} }}, \
         density = {{ file = 'density.npy', {grid} }} }}\n\
         boundary = {{ on = ['ymin', 'ymax'], kind = 'dirichlet' }}\n\
         receiver = {{ name = 'a', point = [0.5, 0.5] }}",
        crossing / 2.0
    );
    let simulation = folder.load("", &problem);
    assert!(simulation.warnings.is_empty(), "{:?}", simulation.warnings);
    let results = folder.describe(&problem).run().unwrap();
    let phase = results.receiver("a").unwrap().values().last().unwrap().acos();
    assert_close(crossing * 0.5 * PI / phase, crossing, 5e-3, "the travel time");
}

/// The same for a solid between sliding sides, in which P and S waves cross the layers.
#[test]
fn long_p_and_s_waves_cross_a_layered_solid_in_their_own_times() {
    let (folder, densities, speeds) = (Folder::new(), [1.0, 3.0], [[1.0, 1.5], [2.0, 4.0]]);
    let grid = "axes = 'y', origin = 0.0125, spacing = 0.025, interpolation = 'average'";
    let mut material = String::new();
    for (key, values) in [("density", densities), ("vs", speeds[0]), ("vp", speeds[1])] {
        save(&folder, &format!("{key}.npy"), 40, |layer| values[layer % 2]);
        material += &format!("{key} = {{ file = '{key}.npy', {grid} }}\n");
    }
    for (held, speeds) in ["y", "x"].into_iter().zip(speeds) {
        let problem = format!(
            "mesh.square = 8\nspace.physics = 'elastic'\n\
             boundary = [{{ on = ['ymin', 'ymax'], kind = 'dirichlet' }}, \
             {{ kind = 'dirichlet', components = ['{held}'] }}]\n[[material]]\n{material}"
        );
        let compliance: f64 = (0..2).map(|i| 0.5 / (densities[i] * speeds[i] * speeds[i])).sum();
        let crossing = (compliance * 0.5 * (densities[0] + densities[1])).sqrt();
        let modes = folder.describe(&problem).modes(3).unwrap();
        // The plane wave is the mode that moves the most mass.
        let masses = &modes.summary().directions[usize::from(held == "x")].effective_masses;
        let mode = (0..3).max_by(|&a, &b| masses[a].total_cmp(&masses[b])).unwrap();
        assert_close(0.5 / modes.summary().frequencies[mode], crossing, 5e-3, "the travel time");
    }
}

#[test]
fn only_a_grid_that_its_cells_miss_earns_a_warning() {
    let folder = Folder::new();
    save(&folder, "layers.npy", 21, |layer| 1.0 + (layer % 2) as f64);
    save(&folder, "smooth.npy", 21, |layer| (0.05 * layer as f64).exp());
    save(&folder, "upper.npy", 21, |layer| 1.0 + (layer % 2 * usize::from(layer > 12)) as f64);
    save(&folder, "coarse.npy", 3, |layer| 1.0 + (layer % 2) as f64);
    for (file, interpolation, region, is_warned) in [
        ("layers", "linear", "1", true),
        ("layers", "nearest", "1", true),
        ("layers", "average", "1", false),
        ("smooth", "linear", "1", false),
        ("coarse", "nearest", "1", false),
        ("upper", "linear", "y > 0.5", true),
        ("upper", "linear", "y < 0.5", false),
    ] {
        let grid = format!("file = '{file}.npy', axes = 'y', extent = [[0, 1]]");
        let material = format!(
            "material = {{ where = '{region}', speed = {{ {grid}, interpolation = '{interpolation}' }} }}"
        );
        let warnings = folder.load(SQUARE, &material).warnings;
        let found = warnings.iter().any(|it| it.contains("material") && it.contains("\"average\""));
        assert_eq!(found, is_warned, "{material}: {warnings:?}");
    }
}
