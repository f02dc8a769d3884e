//! A program says what a file says, and gets the same results.

use ndarray::array;
use sprs::CsMat;

use super::Folder;
use crate::observer::{Observer, Progress};
use crate::summary::Status;
use crate::*;

#[track_caller]
fn assert_same(program: Problem, file: Problem) -> Results {
    let [program, file] = [program, file].map(|problem| problem.run().unwrap());
    assert!(program.traces().iter().any(|&value| value != 0.0));
    assert_eq!((program.traces(), program.error_bars()), (file.traces(), file.error_bars()));
    assert_eq!((program.history(), program.velocity()), (file.history(), file.velocity()));
    program
}

#[test]
fn a_program_describes_a_mesh_problem_as_its_file_does() {
    let (folder, speeds) = (Folder::new(), array![[1.0, 1.5], [2.0, 2.5], [1.2, 1.1]]);
    ndarray_npy::write_npy(folder.path("speed.npy"), &speeds).unwrap();
    let file = folder.describe(
        "mesh = { square = 2, refine = 1 }
        space = { degree = 2, mass = 'consistent', projection = 'l2', operator = 'assembled' }
        material = [
            { where = 'x < 0.5', mass = 2, stiffness = '1 + y' },
            { speed = { file = 'speed.npy', axes = 'yx', extent = [[0, 1], [0, 1]], scale = 2 }, density = 3 },
        ]
        boundary = [
            { on = 'xmin', kind = 'dirichlet', value = 'y', signal = 'sin(t)^3' },
            { on = ['xmax', 'ymax'], kind = 'absorbing', impedance = 2 },
            { kind = 'neumann', value = 'x*t' },
        ]
        sponge = [{ rate = 'x' }, { sides = ['ymin'], width = 0.3, strength = 4 }]
        initial = { u = 'x*y', v = 0.5 }
        source = [
            { point = [0.3, 0.6], signal = { ricker = 3, scale = 2 } },
            { shape = 'x', signal = { file = 'record.csv', delay = 0.1, scale = 3 } },
            { value = 'sin(x*t)' },
        ]
        damping.rayleigh = { ratio = 0.02, frequencies = [1, 3] }
        receiver = [
            { name = 'a', point = [0.2, 0.2], quantity = 'velocity' },
            { name = 'b', line = { from = [0.5, 0], to = [1, 1], count = 3 } },
        ]
        time = { end = 1, step = 0.02, q = 0.25 }
        output = { interval = 0.1, snapshots = 0.5 }",
    );
    let speed = Raster::new(speeds).axes("yx").extent([[0.0, 1.0]; 2]).scaled(2.0);
    let record = Recording::new(vec![0.0, 0.25, 0.5], vec![0.0, 2.0, 0.0]).delay(0.1).scaled(3.0);
    let program = Problem::on_mesh(Mesh::unit_square(2).unwrap())
        .refine(1)
        .degree(2)
        .mass(MassKind::Consistent)
        .projection(Projection::L2)
        .operator(OperatorKind::Assembled)
        .material(Region::matching("x < 0.5"), Material::new(2.0, "1 + y"))
        .material(Region::rest(), Material::acoustic(speed, 3.0))
        .boundary("xmin", Boundary::dirichlet().value("y").signal("sin(t)^3"))
        .boundary(["xmax", "ymax"], Boundary::impedance(2.0))
        .boundary(Region::rest(), Boundary::neumann().value("x*t"))
        .sponge(Sponge::rate("x"))
        .sponge(Sponge::layer(["ymin"], 0.3, 4.0))
        .displacement("x*y")
        .velocity(0.5)
        .source(Source::point([0.3, 0.6], Ricker::new(3.0).scaled(2.0)))
        .source(Source::shape("x", record))
        .source(Source::value("sin(x*t)"))
        .damping(Damping::ratio(0.02, [1.0, 3.0]))
        .receiver("a", Receiver::point([0.2, 0.2]).quantity(Quantity::Velocity))
        .receiver("b", Receiver::line([0.5, 0.0], [1.0, 1.0], 3))
        .scheme(Scheme::cosine(0.25).unwrap())
        .until(1.0, Steps::longest(0.02))
        .read_every(0.1)
        .snapshot_every(0.5);
    let results = assert_same(program, file);
    assert_eq!(results.traces().dim(), (11, 4));
    assert_eq!(results.snapshots().iter().map(Snapshot::time).collect::<Vec<_>>(), [0.0, 0.5, 1.0]);
}

#[test]
fn a_program_describes_a_structure_as_its_file_does() {
    let folder = Folder::new();
    let file = folder.describe(
        "matrices = { mass = 'gapped.mtx', stiffness = 'K.mtx' }
        initial.v = { file = 'F.mtx' }
        source = [
            { influence = 1, signal = { file = 'record.csv', column = 2, scale = 9.81 } },
            { vector = [0, 1, 0], signal = 't^2' },
        ]
        receiver = [
            { name = 'roof', unknown = 3, quantity = 'absolute_acceleration' },
            { name = 'drift', vector = [-1, 1, 0] },
        ]
        time = { end = 2, tolerance = 1e-3, max_steps = 5000 }
        bound = { kinds = ['sharp'], readings = true }",
    );
    let mass = CsMat::new((3, 3), vec![0, 1, 1, 2], vec![0, 2], vec![1.0, 4.0]);
    let record = Recording::file(folder.path("record.csv")).column(2).scaled(9.81);
    let program = Problem::on_matrices(mass, folder.path("K.mtx"))
        .velocity(Values::file(folder.path("F.mtx")))
        .source(Source::base_excitation(1.0, record))
        .source(Source::vector([0.0, 1.0, 0.0], "t^2"))
        .receiver("roof", Receiver::unknown(3).quantity(Quantity::AbsoluteAcceleration))
        .receiver("drift", Receiver::vector([-1.0, 1.0, 0.0]))
        .until(2.0, Steps::tolerance(1e-3).at_most(5000))
        .bounds([BoundKind::Sharp])
        .error_bars(true);
    let results = assert_same(program, file);
    assert!(results.summary().relative_bound.unwrap() <= 1e-3);
    assert_eq!(results.times().len(), results.summary().steps + 1);
}

fn oscillator() -> Problem {
    Problem::on_matrices(CsMat::eye(1), CsMat::eye(1)).displacement([1.0])
}

#[test]
fn a_programs_faults_are_named_by_their_keys() {
    let square = || Problem::on_square(2).until(1.0, Steps::default());
    let tabled = |times| Source::point([0.5, 0.5], Recording::new(times, vec![0.0, 1.0]));
    let raster = Raster::new(array![1.0, f64::NAN]).spacing([1.0]);
    for (problem, expected, text) in [
        (Problem::on_square(2), "", "missing table [time]"),
        (square().degree(11), "space.degree", "whole number"),
        (square().degree(9), "space.degree", "only spectral elements"),
        (square().until(f64::NAN, Steps::default()), "time.end", "must be finite"),
        (square().until(1.0, Steps::tolerance(-1.0)), "time.tolerance", "must be positive"),
        (square().displacement("sin(x"), "initial.u", "never closed"),
        (square().source(Source::value(1.0)).source(Source::value("q")), "source[1].value", "q"),
        (square().source(tabled(vec![1.0, 0.0])), "source[0].signal", "do not increase"),
        (square().receiver("far", [7.0, 0.0]), "receiver[0].point", "outside"),
        (square().receiver("far", [f64::NAN, 0.0]), "receiver[0].point", "must be finite"),
        (square().boundary("left", Boundary::dirichlet()), "boundary[0].on", "xmin"),
        (square().material(Region::rest(), Material::new(raster, 1.0)), "material[0].mass", "NaN"),
        (oscillator().degree(2).until(1.0, Steps::default()), "space", "needs a [mesh]"),
    ] {
        let error = problem.run().unwrap_err();
        assert!(matches!(&error, Error::Setting { key, .. } if key == expected), "{error:?}");
        assert!(error.to_string().contains(text), "{error}");
    }
}

#[test]
fn a_run_that_falls_short_is_an_error_or_says_so() {
    struct Impatient(usize);
    impl Observer for Impatient {
        fn advanced(&mut self, progress: Progress) {
            self.0 = progress.taken;
        }
        fn is_interrupted(&self) -> bool {
            self.0 >= 10
        }
    }
    let unreachable = oscillator().until(10.0, Steps::tolerance(1e-6).at_most(50));
    assert!(matches!(unreachable.run(), Err(Error::Unmet(_))));

    let simulation = oscillator().until(10.0, Steps::count(1000)).build().unwrap();
    let results = simulation.run_with(&mut Impatient(0)).unwrap();
    assert_eq!((results.summary().status, results.displacement()), (Status::Interrupted, None));
    assert_eq!(results.history().last().unwrap().time(), results.summary().time);
}

#[test]
fn another_solvers_snapshots_are_certified_in_memory() {
    let times = (0..=500).map(|n| 0.02 * f64::from(n));
    let rows: Vec<_> = times.map(|time| (time, [(1.001 * time).cos()])).collect();
    let simulation = oscillator().until(10.0, Steps::default()).build().unwrap();
    let results = simulation.certify(rows.iter().map(|(t, u)| (*t, &u[..], None))).unwrap();
    // The phase has slipped by 0.01 at the end.
    assert!((0.01..0.014).contains(&results.bound()), "{}", results.bound());
}
