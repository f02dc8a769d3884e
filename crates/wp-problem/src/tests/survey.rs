//! Stations, shots, and the files of a survey's model.

use super::*;
use crate::suite::Suite;

const SLOPE: &str = "mesh = { box = [[0, 4], [-2, 0]], size = 0.5, top = 'x/2' }\ntime.end = 1\n";
const BLOCK: &str = "mesh.cube = 2\ntime.end = 1\n";

fn places(simulation: &Simulation) -> (Vec<&str>, Vec<f64>) {
    let sensors = simulation.sensors().iter();
    (
        sensors.clone().map(|it| it.name()).collect(),
        sensors.flat_map(|it| it.point().unwrap()).collect(),
    )
}

#[test]
fn stations_stand_where_their_file_and_their_surface_say() {
    let folder = Folder::new();
    let on = |group: &str| format!("receiver = {{ file = 'stations.csv', on = '{group}' }}");
    let named = "receiver = { file = 'stations.csv', name = 'v' }".to_owned();
    for (base, file, lines, names, points) in [
        (SLOPE, "A,1,-1\nB,2,0", named, ["v_A", "v_B"], [1.0, -1.0, 0.0, 2.0, 0.0, 0.0]),
        // The slope's normal is (-1, 2).
        (SLOPE, "id,x,z\nA,1,3\nB,3,-1", on("ymax"), ["A", "B"], [2.0, 1.0, 0.0, 2.0, 1.0, 0.0]),
        (SLOPE, "name,x\nA,0.7\nB,3", on("ymax"), ["A", "B"], [0.7, 0.35, 0.0, 3.0, 1.5, 0.0]),
        (
            BLOCK,
            "y,x\n.2,.3\n.9,.1",
            on("zmax"),
            ["receiver_1_1", "receiver_1_2"],
            [0.3, 0.2, 1.0, 0.1, 0.9, 1.0],
        ),
    ] {
        folder.write("stations.csv", file);
        for element in ["simplex", "spectral"] {
            let simulation = folder.load(base, &format!("space.element = '{element}'\n{lines}"));
            assert_eq!(places(&simulation).0, names);
            assert_all_close(&places(&simulation).1, &points, file);
        }
    }
    let solid = "space.physics = 'elastic'\nmaterial = { density = 1, vp = 2, vs = 1 }\n\
        source = { point = [0.3, 0.4], on = 'zmax', force = [0, 0, 1], signal = 't' }\n";
    folder.write("stations.csv", "A,0.5,0.5,0.2");
    let simulation = folder.load(BLOCK, &format!("{solid}{}", on("zmin")));
    assert_eq!(places(&simulation), (vec!["A_x", "A_y", "A_z"], [0.5, 0.5, 0.0].repeat(3)));
    assert_eq!(simulation.source_points(), [[0.3, 0.4, 1.0]]);
}

#[test]
fn a_point_that_misses_its_surface_is_warned_of() {
    for (point, is_doubtful) in [("[2, 9]", false), ("[2, -1]", false), ("[400, 0]", true)] {
        let lines = format!("receiver = {{ point = {point}, on = 'ymin' }}");
        let simulation = Folder::new().load(SLOPE, &lines);
        assert_eq!(simulation.warnings().iter().any(|it| it.contains("beyond")), is_doubtful);
    }
}

#[test]
fn faults_of_a_survey_are_refused_before_the_run() {
    let folder = Folder::new();
    folder.write("far.csv", "name,x,y\nA,0.5,0.5\nB,7,0.5\n");
    folder.write("x.csv", "name,x\nA,0.5\n../B,7\n");
    folder.write("off.csv", "name,x,y,z\nA,0.5,0,-3\n");
    folder.write("near.csv", "name,x,y,z\nA,0.5,0.5,1e-12\nB,0.5,0,-0.001\n");
    folder.write("model.bin", [1500f32.to_be_bytes(); 6].concat());
    let segy = "receiver.point = [0.5, 0.5]\noutput.formats = ['segy']\n";
    let raw = |keys| format!("material.speed = {{ file = 'model.bin', spacing = 1, {keys} }}");
    for (lines, expected) in [
        ("receiver.file = 'far.csv'".into(), "far.csv:3: the point (7, 0.5, 0) is outside"),
        ("receiver.file = 'near.csv'".into(), "is not in the mesh's plane"),
        ("receiver.file = 'near.csv'".into(), "near.csv:3: the point"),
        ("receiver.point = [0.5]".into(), "not 1; in 2D, a surface by `on`"),
        ("receiver.file = 'x.csv'".into(), "x.csv:2: the mesh needs y too"),
        ("receiver = { file = 'x.csv', on = 'ymax' }".into(), "x.csv:3: the point is 6 beside"),
        (
            "receiver = { file = 'off.csv', on = 'ymax' }".into(),
            "off.csv:2: the point (0.5, 0, -3) is not in",
        ),
        ("receiver = { point = [0, 0], on = 'ymx' }".into(), "receiver[0].on: no group is named"),
        ("receiver = { vector = 1, on = 'ymax' }".into(), "receiver[0].on: goes with"),
        ("source = { value = 't', on = 'ymax' }".into(), "source[0].on: goes with"),
        ("source.shots = 'far.csv'".into(), "source[0].shots: each shot is a case"),
        (segy.into(), "SEG-Y needs `output.interval`"),
        (format!("{segy}time.steps = 300"), "microseconds, but this is 3333.333333"),
        (
            format!("{segy}output.interval = 0.04"),
            "1 to 32767 whole microseconds, but this is 40000",
        ),
        (
            format!("{segy}output.interval = 2e-5"),
            "holds 32767 samples, but this interval gives 50001",
        ),
        (raw("type = 'float32', shape = [2, 4]"), "takes 32 bytes, but the file has 24"),
        (raw("type = 'float32', shape = [2, 3]"), "the first is 1500; set byte_order = \"big\""),
        (raw("type = 'float32'"), "needs a `shape`"),
        (raw("shape = [2, 3]"), "raw binary needs `shape` and `type`"),
    ] {
        let error = folder.describe(&format!("{SQUARE}{lines}")).build().unwrap_err().to_string();
        assert!(error.contains(expected), "{error}");
    }
    let error = folder.describe(&format!("{SQUARE}source.shots = 'x.csv'")).shots().unwrap_err();
    assert!(error.to_string().contains("x.csv:3: \"../B\" cannot name"), "{error}");
}

#[test]
fn a_model_is_the_same_from_raw_binary_and_from_segy() {
    // Two columns of three samples, from the top down, of the speed 4 + 2x - 2y.
    let (folder, speeds) = (Folder::new(), [2.0_f32, 3.0, 4.0, 4.0, 5.0, 6.0]);
    folder.write("little.bin", speeds.map(f32::to_le_bytes).concat());
    folder.write("big.bin", speeds.map(|it| (it as i16).to_be_bytes()).concat());
    let mut segy = vec![0; 3600];
    (segy[3221], segy[3225]) = (3, 5);
    for trace in speeds.chunks(3) {
        segy.extend([0; 240].into_iter().chain(trace.iter().flat_map(|it| it.to_be_bytes())));
    }
    folder.write("model.SGY", segy);
    let speeds = |speed: &str| {
        let simulation = folder.load(SQUARE, &format!("material.speed = {speed}"));
        Vec::from_iter((0..32).map(|cell| simulation.model().unwrap().cell_speed(cell)))
    };
    let grid = |keys: &str| format!("{{ {keys}, origin = [0, 1], spacing = [1, -0.5] }}");
    for keys in [
        "file = 'little.bin', shape = [2, 3], type = 'float32'",
        "file = 'big.bin', shape = [2, 3], type = 'int16', byte_order = 'big'",
        "file = 'model.SGY'",
    ] {
        assert_all_close(&speeds(&grid(keys)), &speeds("'4 + 2*x - 2*y'"), keys);
    }
    let lines = format!("{SQUARE}material.speed = {}", grid("file = 'model.SGY', shape = [3, 3]"));
    let error = folder.describe(&lines).build().unwrap_err().to_string();
    assert!(error.contains("[3, 3] has 9 samples, but the file has 6"), "{error}");
}

#[test]
fn shots_share_their_system_and_give_the_numbers_of_points() {
    let folder = Folder::new();
    folder.write("shots.csv", "shot,x\n101,0.3\n107,0.6\n");
    let problem = |place: &str| {
        folder.describe(&format!(
            "{SQUARE}accuracy.estimate = true\nreceiver.point = [0.5, 0.5]\n\
             source = {{ {place}, signal = 't^3' }}"
        ))
    };
    let shots = problem("shots = 'shots.csv', on = 'ymax'").shots().unwrap();
    let built = Suite::from_iter(shots.clone()).map(|case| case.build().unwrap()).unwrap();
    assert_eq!([0, 1].map(|shot| built[shot].shot_number()), [101, 107]);
    assert_ne!(built[0].fingerprint(), built[1].fingerprint());
    let twins = [0, 1].map(|shot| crate::accuracy::Twins::of(&built[shot]).unwrap().unwrap().twin);
    for [one, other] in [[&built[0], &built[1]], twins.each_ref()] {
        assert!(std::ptr::eq(one.model().unwrap(), other.model().unwrap()));
    }
    let (survey, alone) =
        (Suite::from_iter(shots).run().unwrap(), problem("point = [0.6, 1]").run().unwrap());
    let shot = survey.case("107").unwrap();
    assert_eq!(shot.traces(), alone.traces());
    let [own, other] = [shot, &alone].map(|it| it.summary().receivers[0].estimated_error.unwrap());
    assert_eq!(own, other);
}

fn built_shots(folder: &Folder, base: &str, keys: &str) -> Vec<crate::Result<Simulation>> {
    let problem = folder.describe(&format!("{base}source = {{ {keys}, signal = 't^3' }}"));
    Suite::from_iter(problem.shots().unwrap()).map(|case| case.build()).unwrap()
}

#[test]
fn shots_have_distinct_numbers_and_lie_in_the_plane() {
    let folder = Folder::new();
    folder.write("shots.csv", "shot,x,y,z\n007,0.3,0.5,0\n7,0.6,0.5,0\n9,0.6,0.5,-0.001\n");
    let built = built_shots(&folder, SQUARE, "shots = 'shots.csv'");
    assert_eq!([0, 1].map(|shot| built[shot].as_ref().unwrap().shot_number()), [1, 2]);
    let error = built[2].as_ref().unwrap_err().to_string();
    assert!(error.contains("shots.csv:4:") && error.contains("mesh's plane"), "{error}");
}

#[test]
fn a_line_of_shots_takes_its_heights_from_a_surface() {
    let (folder, line) = (Folder::new(), "shots = { from = [1], to = [3], count = 3 }");
    let built = built_shots(&folder, SLOPE, &format!("{line}, on = 'ymax'"));
    let points =
        Vec::from_iter(built.iter().flat_map(|it| it.as_ref().unwrap().source_points()[0]));
    assert_all_close(&points, &[1.0, 0.5, 0.0, 2.0, 1.0, 0.0, 3.0, 1.5, 0.0], line);
    let error = built_shots(&folder, SLOPE, line).remove(0).unwrap_err().to_string();
    assert!(error.contains("needs y too: give it, or a surface by `on`"), "{error}");
}
