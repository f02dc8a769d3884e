use crate::{CHAIN, Folder, SQUARE, load_at};

#[test]
fn an_override_of_the_steps_removes_its_alternatives() {
    let steps = |lines: &str, assignment: &str| {
        Folder::new().try_load(format!("{CHAIN}{lines}"), &[assignment]).unwrap().steps()
    };
    assert_eq!(steps("time.tolerance = 0.01", "time.steps=9"), Some(9));
    assert_eq!(steps("time.steps = 9", "time.tolerance=1/100"), None);
    assert_eq!(steps("time.step = 0.01", "time.end=0.07"), Some(7));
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
    let problem = folder
        .try_load(
            SQUARE,
            &["mesh.cube=1", "space.degree=1", "bound.kinds=[paper]", "receiver.point=[0, 0, 0]"],
        )
        .unwrap();
    assert_eq!((problem.operator().unknowns(), problem.may_have_error_bars()), (8, false));
}

#[test]
fn the_fingerprint_follows_what_defines_the_run() {
    let folder = Folder::new();
    let text = format!("{CHAIN}initial.u = {{ file = 'F.mtx' }}\n");
    let print = |text: &[u8], overrides: &[&str]| {
        folder.try_load(text, overrides).unwrap().fingerprint().unwrap().to_owned()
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
    assert_ne!(loaded_before.fingerprint().unwrap(), changed);
}
