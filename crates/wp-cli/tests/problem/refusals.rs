use crate::{CHAIN, Folder, GAPPED, SQUARE};

#[track_caller]
fn check(folder: &Folder, text: &str, overrides: &[&str], expected: &str) {
    let Err(error) = folder.try_load(text, overrides) else { panic!("accepted:\n{text}") };
    assert_eq!(wp_cli::status(&error), 2, "{error}");
    assert!(error.to_string().contains(expected), "{text}\ngave: {error}\nwanted: {expected}");
}

fn check_lines(base: &str, cases: &[(&str, &str)]) {
    let folder = Folder::new();
    cases
        .iter()
        .for_each(|(lines, expected)| check(&folder, &format!("{base}{lines}"), &[], expected));
}

#[test]
fn whole_files() {
    check_lines(
        "",
        &[
            ("", "problem.toml: missing table [time]"),
            ("time.end = 1", "missing table [mesh] or [matrices]"),
            ("[mesh]\nsquare = 2\n[time]\nsteps = 4", "problem.toml:3: time: missing key `end`"),
            ("[mesh]\nsquare = \n", "problem.toml:2: not valid TOML"),
            ("[mesh]\nfile = “a.msh”", "straight quotes"),
            ("mesh.square =\u{a0}2", "no-break space"),
            ("format = 2\nnovelty = true", ":1: format: this wp reads format 1 only"),
            ("$MeshFormat\n4.1 0 8", "not a problem file"),
            ("time.end = 1\nmesh.file = 'absent.msh'", ":2: mesh.file: cannot read"),
            ("time.end = 1\nmesh.file = 'K.mtx'", "K.mtx"),
            ("time.end = 1\nmesh.square = 1e12", "from 1 to 10000"),
            ("time.end = 1\nmesh.cube = 0", "from 1 to 320"),
            ("time.end = -1", ":1: time.end: must be positive"),
            ("time.end = nan", "must be finite"),
            ("time.end = 'x'", "must be a number"),
            (
                "time.end = 1\nmesh.cube = 1\nspace = { degree = 4, mass = 'lumped' }",
                ":3: space.degree: is 4, which only triangles and spectral elements have",
            ),
            ("time.end = 1\nmesh.cube = 1\nreceiver.point = [0, 0]", "give x, y and z"),
            (
                "time.end = 1\n[matrices]\nmass = 'M.mtx'\nstiffness = 'indefinite.mtx'",
                ":4: matrices.stiffness: indefinite.mtx: the stiffness matrix is indefinite",
            ),
            (
                "time.end = 1\n[matrices]\nmass = 'M.mtx'\nstiffness = 'penalty.mtx'",
                "row 3 sets the stability limit",
            ),
            ("time.end = 1\n[matrices]\nmass = 'F.mtx'\nstiffness = 'K.mtx'", "F.mtx:2:"),
        ],
    );
}

#[test]
fn keys_and_settings() {
    check_lines(
        SQUARE,
        &[
            ("time.stpes = 4", ":3: time.stpes: unknown key `stpes`; did you mean `steps`?"),
            ("initial = [1, 2]", ":3: initial: is a table, written once as [initial]"),
            ("[[sources]]", "did you mean `source`?"),
            (
                "[[source]]\nshape = 1\n[[source]]\nshape = 1\nsignal = { riker = 1 }",
                ":7: source.signal.riker: unknown key `riker`; did you mean `ricker`?",
            ),
            (
                "[[boundary]]\nkind = 'Dirichlet'",
                ":4: boundary.kind: unknown value `Dirichlet`; did you mean `dirichlet`?",
            ),
            ("[[boundary]]\nkind = 'pml'", "dirichlet, neumann, absorbing"),
            ("time.steps = 2.5", "whole number"),
            ("time.steps = true", ":3: time.steps: found boolean"),
            ("time.steps = 4\ntime.cfl = 0.5", ":4: time.cfl: give only one of"),
            ("time.q = 0.25", "no stability limit"),
            ("time.q = -1", "cannot be negative"),
            ("time.step = 1e-12", "above the limit of 1000000000"),
            ("mesh.refine = 14", ":3: mesh.refine: the mesh would have"),
            ("mesh.cube = 2", "give only one of"),
            ("output.interval = 1e-9", "samples, above the limit"),
            ("output.snapshots = 1e-6", "snapshots, above the limit"),
            ("time.tolerance = 1e-3\nbound.kinds = []", "needs the sharp bound"),
            ("damping.rayleigh = { ratio = 0.05 }", "two `frequencies`"),
            ("matrices = { mass = 'M.mtx', stiffness = 'K.mtx' }", "not both"),
        ],
    );
}

#[test]
fn on_a_mesh() {
    check_lines(
        SQUARE,
        &[
            ("[initial]\nu = '2*sni(x)'", ":4: initial.u: at column 3: unknown function `sni`"),
            ("[initial]\nu = 'sqrt(x - 0.5)'", ":4: initial.u: the value is NaN at ("),
            ("initial.v = 't'", "not on t"),
            (
                "[[boundary]]\nkind = 'dirichlet'\non = 'xmim'",
                ":5: boundary.on: no group is named \"xmim\" (did you mean \"xmin\"?)",
            ),
            ("[[boundary]]\nkind = 'dirichlet'\nwhere = 'x > 2'", ":5: boundary.where:"),
            ("boundary = { kind = 'neumann', impedance = 2 }", "needs kind = \"absorbing\""),
            (
                "boundary = { kind = 'dirichlet', value = 'sqrt(t)' }\nspace.mass = 'consistent'",
                "its derivative is",
            ),
            (
                "boundary = { kind = 'dirichlet', signal = { file = 'record.csv' } }\nspace.mass = 'consistent'",
                "the table record.csv has no second derivative",
            ),
            ("material = { speed = 2, mass = 1 }", "not a mixture"),
            ("material.density = 2", "goes with `speed`"),
            ("[[material]]\nspeed = 0", ":4: material.speed: must be positive"),
            ("[[material]]\nspeed = 'x - 0.5'", ":3: material: the speed is"),
            (
                "[[material]]\nwhere = 'x < 0.6'\n[[material]]\nwhere = 'x > 0.4'",
                ":6: material.where:",
            ),
            ("sponge = { sides = 'left', width = 0.1, strength = 1 }", "unknown side `left`"),
            ("sponge = { sides = 'xmin', width = 100, strength = 1 }", "would fill the mesh"),
            ("sponge.rate = '-x'", ":3: sponge: the rate is"),
            ("[[source]]\nsignal = 1\npoint = [2, 0.5]", ":5: source.point: the point (2, 0.5"),
            ("source.signal = 1", "give one of `shape`"),
            ("source = { shape = 'x*t', signal = 1 }", "may not depend on t"),
            ("source = { shape = 1, signal = 'x' }", "depends on t alone"),
            ("source = { shape = 1, signal = '1/t' }", "source.signal: is inf at t = 0"),
            ("source = { shape = 1, signal = 'sign(sin(1e9*t))' }", "a million"),
            ("source = { shape = 1, signal = 'mod(t, 1e-9)' }", "a million"),
            ("source.value = 'sqrt(1.5 - x - t)'", "source.value: the value is NaN at ("),
            ("source = { influence = 1, signal = 1 }", "needs [matrices]"),
            ("receiver.line = { from = [0, 0], to = [2, 0], count = 3 }", "outside the mesh"),
            ("receiver.line = { from = [0, 0], to = [1, 0], count = 1e9 }", "from 2 to 100000"),
            ("receiver = { name = 't', point = [0, 0] }", "already is a column"),
            ("receiver.unknown = 1", "give a `point`"),
        ],
    );
}

#[test]
fn with_matrices() {
    check_lines(
        CHAIN,
        &[
            ("initial.u = [1, 2]", ":3: initial.u: has 2 entries, but the problem has 3 unknowns"),
            ("initial.u = 'x'", "a list of numbers"),
            ("receiver.unknown = 0", "from 1 to"),
            ("receiver.unknown = 4", "there is no unknown 4"),
            ("source = { point = [0, 0], signal = 1 }", "needs a [mesh]"),
            ("space.degree = 2", ":3: space: needs a [mesh]"),
            ("exact.u = ['t']", "a list of 3"),
            ("source = { influence = 1, signal = { file = 'speed.csv' } }", "records a velocity"),
        ],
    );
    let lines = "source = { vector = [0, 1, 0], signal = { file = 'record.csv' } }\n\
                 receiver = { unknown = 2, quantity = 'acceleration' }";
    check_lines(GAPPED, &[(lines, "the table record.csv has no second derivative")]);
}

#[test]
fn overrides() {
    let folder = Folder::new();
    let text = format!("{SQUARE}source = [{{ shape = 1 }}, {{ shape = 2 }}]");
    for (assignment, expected) in [
        ("time.steps", "expected KEY=VALUE"),
        ("time.steps=", "the value is missing"),
        ("time.stpes=4", "(from --set time.stpes=4): unknown key `stpes`; did you mean `steps`?"),
        ("time.steps=-4", "time.steps (from --set time.steps=-4): must be a whole number"),
        ("time.end.x=4", "cannot be set inside"),
        ("source.signal=t", "say which"),
        ("source.3.signal=t", "there is no entry 3"),
        ("source.0.signal={ ricker = }", "not valid TOML"),
        ("receiver.point=[3, 3]", "receiver.point (from --set receiver.point=[3, 3]): the point"),
    ] {
        check(&folder, &text, &[assignment], expected);
    }
}

#[test]
fn a_bad_sample_during_the_run_is_explained() {
    let lines = "source.value = 'sin(x*t)/(t - 0.123)'\ntime.steps = 1000";
    let simulation = Folder::new().try_load(format!("{SQUARE}{lines}"), &[]).unwrap();
    let message = simulation.run_with(&mut ()).unwrap_err().to_string();
    assert!(
        message.contains(":3: source.value: the value is") && message.contains("t = 0.123"),
        "{message}"
    );
}
