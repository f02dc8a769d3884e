//! Boxes and open sides.

mod boxes;
pub(super) mod echo;

use super::{Folder, assert_all_close, assert_close};
use crate::check::OpenReport;
use crate::converge::{Direction, study};
use crate::simulation::system_identity;
use crate::{Boundary, Material, Mesh, Problem, Region, Signal, Simulation, Source, Steps};

/// The speed of S waves in a solid whose P waves have speed 1.
const SHEAR: f64 = 0.577_350_269_189_625_8;
const ELASTIC: &str = "space.physics = 'elastic'\nmaterial = { vp = 1, vs = '1/sqrt(3)' }\n";

const SHOT: &str = "source = { point = [0.4, 0.6], signal.ricker = 1 }\ntime.end = 3\n";

fn report(simulation: &Simulation) -> OpenReport {
    simulation.open_report().unwrap().unwrap()
}

#[track_caller]
fn assert_refused(text: &str, words: &[&str]) {
    let message = Folder::new().describe(text).build().unwrap_err().to_string();
    assert!(words.iter().all(|word| message.contains(word)), "{message} lacks {words:?}");
}

#[test]
fn materials_and_conditions_go_on_through_the_layers() {
    let forms = [
        ("mesh = { box = [[0, 1], [0, 1]], size = 0.25 }", "on = 'ymax'"),
        ("mesh.square = 4", "where = 'y > 0.99'"),
        ("mesh.square = 4\nspace.element = 'spectral'", "on = 'ymax'"),
    ];
    for (mesh, top) in forms {
        // Neither formula is positive far outside.
        let simulation = Folder::new().load(
            &format!("{mesh}\n{SHOT}"),
            &format!(
                "material = [{{ where = '(y < 0.5)*(x > 0)', speed = '2 + 4*x*(1 - x)' }}, {{ speed = '1 + x' }}]\n\
                 boundary = [{{ {top}, kind = 'dirichlet' }}, {{ kind = 'open' }}]"
            ),
        );
        let model = simulation.model().unwrap();
        let mesh = model.space().mesh();
        for cell in mesh.inner_cell_count()..mesh.cell_count() {
            let [x, y, _] = mesh.centroid(cell);
            if !(0.0..1.0).contains(&x) {
                let expected = if y < 0.5 || x > 1.0 { 2.0 } else { 1.0 };
                assert_close(model.cell_speed(cell), expected, 1e-5, "speed");
            }
        }
        let [low, high] = mesh.bounding_box();
        let [width, height] = [high[0] - low[0], high[1] - low[1]];
        let share = width / (2.0 * (width + height));
        assert_all_close(&model.boundary_shares(), &[share, 1.0 - share], top);
        let open = report(&simulation);
        assert_eq!(Vec::from_iter(open.layers.iter().map(|it| &it.side)), ["xmin", "xmax", "ymin"]);
        assert_close(open.layers[0].speed[0], 1.0, 1e-5, "the slowest wave");
        assert_close(open.layers[0].speed[1], 2.0, 1e-5, "the fastest wave");
    }
}

#[test]
fn nothing_grows_in_100_000_steps() {
    let solid = format!("{ELASTIC}source.force = [0, 1]\n");
    for (physics, lines) in [
        ("", "space.degree = 2\n"),
        ("", "space.element = 'spectral'\ntime.order = 4\n"),
        (&solid, "space.element = 'spectral'\n"),
        (&solid, "space.degree = 2\ntime.order = 4\n"),
    ] {
        // The thinner a layer is, the higher is its rate: here a step takes up to twenty of its times.
        let base = format!(
            "mesh = {{ box = [[0, 1], [0, 1]], size = 1 }}\nsource.point = [0.4, 0.6]\nsource.signal.ricker = 0.25\n\
             boundary = {{ on = ['xmin', 'xmax', 'ymin'], kind = 'open', width = 1 }}\nbound.kinds = []\n\
             receiver = {{ point = [0.9, 1], quantity = 'velocity' }}\noutput.interval = 2\n{physics}{lines}"
        );
        let limit = Folder::new().load(&base, "time.end = 1").stable_step.unwrap();
        let lines = format!("time.end = {}\ntime.steps = 100000", 99_900.0 * limit);
        let results = Folder::new().load(&base, &lines).run_with(&mut ()).unwrap();
        let trace =
            results.receiver(&results.summary().receivers[0].name).unwrap().values().to_vec();
        let [first, last] = [0, 9].map(|tenth| {
            trace
                .chunks(trace.len() / 10)
                .nth(tenth)
                .unwrap()
                .iter()
                .fold(0.0, |a: f64, b| a.max(b.abs()))
        });
        assert!(last < 1e-9 * first, "{base}: {last} after {first}");
    }
}

#[test]
fn shots_share_a_system_unless_their_bands_differ() {
    let folder = Folder::new();
    let identity = |mesh: &str, source: &str| {
        system_identity(&folder.describe(&format!("{mesh}\ntime.end = 3\nsource = {source}")))
            .unwrap()
    };
    let first = "{ point = [0.2, 0.2], signal.ricker = 1 }";
    let moved = "{ point = [0.7, 0.2], signal = { ricker = 1, scale = 2 } }";
    let higher = "{ point = [0.2, 0.2], signal.ricker = 2 }";
    for mesh in ["mesh.square = 4\nboundary.kind = 'open'", "mesh.box = [[0, 1], [0, 1]]"] {
        assert_eq!(identity(mesh, first), identity(mesh, moved));
        assert_ne!(identity(mesh, first), identity(mesh, higher));
    }
    assert_eq!(identity("mesh.square = 4", first), identity("mesh.square = 4", higher));
}

#[test]
fn a_tolerance_widens_the_layers_and_a_study_keeps_them() {
    let base = "mesh = { box = [[0, 1], [0, 1]], size = 0.34 }\nboundary.kind = 'open'\n\
                source = { shape = 'exp(-30*((x - 0.5)^2 + (y - 0.5)^2))', signal.ricker = 0.7 }\ntime.end = 4\n";
    let simulation =
        Folder::new().load(base, "accuracy.tolerance = 0.01\nreceiver.point = [0.9, 0.2]");
    let level = crate::simulation::Level { degree: 3, refine: 1 };
    let [given, finer, nested] = [
        simulation.clone(),
        simulation.at_level(level, |_| {}).unwrap(),
        simulation.refined(1).unwrap(),
    ]
    .map(|it| report(&it).layers[0].clone());
    assert_eq!([finer.cells, nested.cells], [2 * given.cells; 2]);
    assert!(finer.width > 2.0 * given.width && nested.width == given.width);

    let results = simulation.run_with(&mut ()).unwrap();
    assert!(results.summary().accuracy.as_ref().unwrap().met);
    let energy = results.summary().estimate.as_ref().unwrap().relative_energy.unwrap();
    assert!(energy < 0.1, "the twin's other layers must not count: {energy}");
    let plain = Folder::new().load(base, "");
    let found = study(&plain, Direction::Space, 2, &std::env::temp_dir(), &mut ()).unwrap();
    assert_eq!(found.levels.len(), 2);
}

#[test]
fn the_builders_say_what_the_keys_say() {
    let built = (Problem::on_box([[0.0, 2.0], [-1.0, 0.0]]).cell_size(0.25).top("0.1*x"))
        .material(Region::rest(), Material::acoustic(2.0, 1.0))
        .boundary("xmin", Boundary::open())
        .boundary("ymin", Boundary::open_with_width(3.0))
        .source(Source::point([1.0, -0.5], Signal::ricker(1.0, 1.5)))
        .until(1.0, Steps::cfl(0.9))
        .build()
        .unwrap();
    let read = Folder::new().load(
        "mesh = { box = [[0, 2], [-1, 0]], size = 0.25, top = '0.1*x' }\nmaterial.speed = 2\ntime.end = 1\n",
        "boundary = [{ on = 'xmin', kind = 'open' }, { on = 'ymin', kind = 'open', width = 3 }]\n\
         source = { point = [1, -0.5], signal.ricker = 1 }",
    );
    let [built, read] = [built, read].map(|it| it.operator.matrix([1.0; 3]));
    assert_eq!(built, read);
}

#[test]
fn what_cannot_be_open_is_refused_by_name() {
    let open = format!("{SHOT}boundary.kind = 'open'\n");
    let (square, boxed) =
        (format!("{open}mesh.square = 4\n"), format!("{open}mesh.box = [[0, 1], [0, 1]]\n"));
    for (base, lines, words) in [
        (&square, "boundary.value = 1", &["boundary[0].value", "only a `width`"][..]),
        (&square, "boundary.width = 1e6", &["boundary[0].width", "check the units"]),
        (&square, "boundary.width = 1e-3", &["boundary[0].width", "check the units"]),
        (&square, "receiver.point = [1.5, 0.5]", &["receiver[0].point", "0.5 outside", "xmax"]),
        (&square, "damping.modal = 0.05", &["damping.modal", "open sides"]),
        (&square, "exact.u = 0", &["exact", "open sides"]),
        (&square, "bound.kinds = ['total']", &["total bound", "an open side"]),
        (&boxed, "mesh.top = '1 + x*x/9'", &["boundary[0]", "must be flat"]),
        (&boxed, "mesh.top = '1 + x/2'", &["only whole sides"]),
        (&boxed, "boundary.where = '(x < 1e-9)*(y < 0.5)'", &["only whole sides", "xmin"]),
    ] {
        assert_refused(&format!("{base}{lines}"), words);
    }
    let twice = |other: &str| {
        format!("{SHOT}mesh.square = 4\nboundary = [{{ on = 'xmin', kind = 'open' }}, {other}]")
    };
    assert_refused(
        &twice("{ on = 'xmin', kind = 'dirichlet' }"),
        &["boundary[1].on", "another condition"],
    );
    assert_refused(
        &twice("{ on = 'xmax', kind = 'absorbing', width = 1 }"),
        &["needs kind = \"open\""],
    );
    assert_refused("mesh.square = 4\ntime.end = 1\nboundary.kind = 'open'", &["give a `width`"]);
    let modes = Folder::new().describe(&square).modes(1).err().unwrap();
    assert!(modes.to_string().contains("open side has no modes"), "{modes}");

    let points =
        ndarray::array![[1., 0., 0.], [0., 1., 0.], [-1., 0., 0.], [0., -1., 0.], [0., 0., 1.]];
    let pyramid = Mesh::new(points.view(), ndarray::array![[0, 1, 2, 4], [0, 2, 3, 4]].view());
    let problem = Problem::on_mesh(pyramid.unwrap()).boundary(Region::rest(), Boundary::open());
    let message = problem.until(1.0, Steps::cfl(0.9)).build().unwrap_err().to_string();
    assert!(message.contains("more than three open sides meet at (0, 0, 1)"), "{message}");

    let dented = |[x, y, _]: [f64; 3]| [x, y * (1.0 + (x - 0.5).abs()), 0.0];
    let rounded = |[x, y, _]: [f64; 3]| [x, y * (1.0 + x * (1.0 - x)), 0.0];
    for (map, words) in [(&dented as &dyn Fn(_) -> _, "reaches beyond"), (&rounded, "must be flat")]
    {
        let mesh = Mesh::unit_square(2).unwrap().mapped(2, map).unwrap();
        let problem = Problem::on_mesh(mesh).boundary("ymax", Boundary::open_with_width(2.0));
        let message = problem.until(1.0, Steps::cfl(0.9)).build().unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
}

#[test]
fn a_shallow_shot_under_a_free_surface_is_warned_of_and_its_layers_can_be_refined() {
    let marine = |depth: f64, size: f64| {
        let text = format!(
            "mesh = {{ box = [[0, 3], [-2, 0]], size = {size} }}\nspace.element = 'spectral'
             boundary = [{{ on = 'ymax', kind = 'dirichlet' }}, {{ kind = 'open', width = 5 }}]
             source = {{ point = [0.5, -{depth}], signal.ricker = 1 }}
             receiver.point = [2.5, -{depth}]\ntime.end = 3"
        );
        Folder::new().load(&text, "")
    };
    let [shallow, deep] = [marine(0.035, 0.25), marine(0.6, 0.125)];
    assert!(shallow.unforeseen_echoes()[0].contains("tens of times"));
    assert_eq!(deep.unforeseen_echoes(), [""; 0]);
    let [coarse, fine] = [shallow, deep].map(|it| report(&it).layers[0].cells);
    assert!(2 * fine > 3 * coarse, "{coarse} and {fine} cells");
}

#[test]
fn a_wedge_of_open_sides_is_warned_of() {
    let points = ndarray::array![[0.0, 0.0], [2.0, 0.0], [0.0, 0.85]];
    let mesh = Mesh::new(points.view(), ndarray::array![[0, 1, 2]].view()).unwrap();
    let mut problem = Folder::new().describe(&format!("{SHOT}boundary.kind = 'open'"));
    problem.schema.mesh = Problem::on_mesh(mesh).refine(2).schema.mesh;
    assert!(problem.build().unwrap().unforeseen_echoes()[0].contains("lean towards each other"));
}

#[test]
fn cases_share_no_system_if_only_one_may_pick_spectral_elements() {
    let folder = Folder::new();
    let identity = |rest: &str| {
        let hill = "mesh = { box = [[0, 1], [-1, 0]], size = 0.5, top = '0.1*x' }\ntime.end = 1";
        system_identity(&folder.describe(&format!("{hill}\n{rest}"))).unwrap()
    };
    let total = identity("accuracy.tolerance = 0.01\nbound.kinds = ['total']");
    assert_ne!(total, identity("accuracy.tolerance = 0.01"));
    assert_eq!(total, identity(""));
}
