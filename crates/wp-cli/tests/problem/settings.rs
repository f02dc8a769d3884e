use std::f64::consts::TAU;

use wp_cli::problem::{Bounds, ReceiverFormat, Stepping};
use wp_time::Formulation;

use crate::{CHAIN, Folder, SQUARE, assert_close, load_at};

#[test]
fn the_step_count_finishes_at_the_end() {
    let folder = Folder::new();
    let tolerance = |relative, max_steps, adapt| Stepping::Tolerance {
        value: 0.01,
        relative,
        max_steps,
        adapt,
    };
    for (lines, overrides, expected) in [
        ("time.steps = 4e2", &[][..], Stepping::Steps(400)),
        ("time.step = 0.3", &[], Stepping::Steps(4)),
        ("time.step = 7", &[], Stepping::Steps(1)),
        ("time.step = 0.01", &["time.end=0.07"], Stepping::Steps(7)),
        ("time.tolerance = 0.01", &["time.steps=9"], Stepping::Steps(9)),
        ("time.steps = 9", &["time.tolerance=1/100"], tolerance(true, 10_000_000, false)),
        (
            "time.absolute_tolerance = 0.01",
            &["time.q=1/4", "time.max_steps=50"],
            tolerance(false, 50, true),
        ),
        (
            "time.tolerance = 0.01",
            &["time.q=0.5", "time.adapt=false"],
            tolerance(true, 10_000_000, false),
        ),
    ] {
        assert_eq!(
            folder.try_load(format!("{CHAIN}{lines}"), overrides).unwrap().stepping,
            expected,
            "{lines}"
        );
    }
    for (overrides, share) in [(&[][..], 0.9), (&["time.cfl=0.2"], 0.2)] {
        let problem = folder.try_load(SQUARE, overrides).unwrap();
        let steps = (1.0 / (share * problem.stable_step.unwrap())).ceil();
        assert_eq!(problem.stepping, Stepping::Steps(steps as usize));
    }
}

#[test]
fn settings_arrive() {
    let problem = Folder::new().load(
        CHAIN,
        "time.q = 0.25\ntime.steps = 5\ntime.formulation = 2\nbound.readings = true\n\
         damping.rayleigh = { ratio = 0.05, frequencies = [1, 5] }\n\
         output = { interval = 0.1, formats = ['wav', 'csv'], report = false, checkpoint_seconds = 60 }",
    );
    assert_eq!(
        (problem.scheme.q(), problem.formulation, problem.stable_step),
        (0.25, Formulation::Second, None)
    );
    assert_eq!(problem.bounds, Bounds { paper: false, sharp: true, readings: Some(true) });
    let output = &problem.output;
    assert_eq!(
        (output.interval, output.report, output.checkpoint_seconds),
        (Some(0.1), false, Some(60.0))
    );
    assert_eq!(output.formats, [ReceiverFormat::Wav]);
    let rayleigh = problem.rayleigh.unwrap();
    for omega in [TAU, 5.0 * TAU] {
        assert_close(
            (rayleigh.mass() / omega + rayleigh.stiffness() * omega) / 2.0,
            0.05,
            1e-14,
            "ratio",
        );
    }
}

#[test]
fn overrides_reach_into_lists() {
    let folder = Folder::new();
    let text = format!("{CHAIN}[source]\nvector = [1, 2, 3]\nsignal = 1");
    for (overrides, expected) in [
        (&["source.signal=4*t"][..], [2.0, 4.0, 6.0]),
        (&["source.0.signal=\"4*t\""], [2.0, 4.0, 6.0]),
        (&["source[0].vector[2]=-1"], [1.0, 2.0, -1.0]),
        (&["source.0.vector={ file = 'F.mtx' }"], [1.0, 0.0, -2.0]),
        (&["source={ vector = 4, signal = 't' }"], [2.0; 3]),
        (&["source.1.vector=10", "source.1.signal = t"], [6.0, 7.0, 8.0]),
    ] {
        assert_eq!(
            load_at(&folder.try_load(&text, overrides).unwrap(), 0.5),
            expected,
            "{overrides:?}"
        );
    }
    let problem =
        folder.try_load(SQUARE, &["mesh.cube=1", "space.degree=1", "bound.kinds=[paper]"]).unwrap();
    assert_eq!((problem.operator.unknowns(), problem.bounds.sharp), (8, false));
}

#[test]
fn the_fingerprint_follows_what_defines_the_run() {
    let folder = Folder::new();
    let text = format!("{CHAIN}initial.u = {{ file = 'F.mtx' }}\n");
    let print = |text: &[u8], overrides: &[&str]| {
        folder.try_load(text, overrides).unwrap().fingerprint().to_owned()
    };
    let original = print(text.as_bytes(), &[]);
    assert_eq!(original.len(), 64);

    let windows = format!("\u{feff}# Größe\n{text}").replace('\n', "\r\n");
    let utf16: Vec<u8> = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_eq!(print(windows.as_bytes(), &[]), original);
    assert_eq!(print(&utf16, &[]), original);
    assert_eq!(
        print(text.as_bytes(), &["time.end=1.0", "output.checkpoint=0.5", "format=1"]),
        original
    );

    for change in
        ["time.end=2", "matrices.mass=gapped.mtx", "bound.kinds=[]", "output.interval=0.1"]
    {
        assert_ne!(print(text.as_bytes(), &[change]), original, "{change}");
    }
    let loaded_before = folder.try_load(&text, &[]).unwrap();
    folder.write("F.mtx", "%%MatrixMarket matrix array real general\n3 1\n1\n0\n-2.5\n");
    let changed = print(text.as_bytes(), &[]);
    assert_ne!(changed, original);
    assert_ne!(loaded_before.fingerprint(), changed);
}
