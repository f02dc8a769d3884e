use super::{CHAIN, Folder, GAPPED, SQUARE};

const HELD: &str = "mesh.square = 6\ntime.end = 1\nboundary.kind = 'dirichlet'\n";

#[test]
fn likely_mistakes_get_a_warning() {
    let folder = Folder::new();
    let penalised = "matrices = { mass = 'M.mtx', stiffness = 'penalty.mtx' }\n";
    for (base, lines, expected) in [
        (SQUARE, "", "all zero"),
        (penalised, "time = { end = 1, q = 0.25, steps = 9 }", "row 3 is 1.25e35 times as stiff"),
        (SQUARE, "time.steps = 2", "time.steps: the step 0.5 is above the stability limit"),
        (SQUARE, "source = { shape = 1, signal = 'sin(pi*t)' }", "will drift"),
        (SQUARE, "source = { shape = 1, signal = { ricker = 10 } }", "too coarse"),
        (SQUARE, "source.value = 'sin(100*t*x)'", "too coarse"),
        (SQUARE, "source = { shape = 'x > 2', signal = 1 }", "puts no load"),
        (SQUARE, "material = { where = 'x < 0.5', speed = 2 }", "material"),
        (SQUARE, "material = [{ where = 'x + y < 0.3', speed = 100 }, {}]", "limits the step to"),
        (HELD, "initial.u = 'x'", "initial.u differs from the Dirichlet value at t = 0 by up to 1"),
        (HELD, "boundary.value = 'sin(t)'", "initial.v differs"),
        (HELD, "boundary.value = 'max(0, t - 0.5)'", "has a kink at t = 0.5"),
        (HELD, "boundary.signal = 'step(t - 0.25)'", "jumps at t = 0.25"),
        (HELD, "boundary.signal = { file = 'record.csv' }", "has a kink at t = 0.25"),
        (
            HELD,
            "boundary.value = 9\ninitial.u = 9\ntime.tolerance = 0.1",
            "loosens `time.tolerance`",
        ),
        (HELD, "receiver.point = [0, 0.3]", "held at zero"),
        (CHAIN, "source.vector = 1", "no `signal`"),
        (CHAIN, "source = { vector = 1, signal = { ricker = 5, delay = 0.1 } }", "cut off"),
        (CHAIN, "source = { vector = 1, signal = 'exp(-100*(t - 0.1)^2)' }", "cut off"),
        (
            CHAIN,
            "source = { vector = 1, signal = { ricker = 5, delay = 300 } }",
            "check the unit of time",
        ),
        (
            CHAIN,
            "source = { influence = 1, signal = { file = 'record.csv' } }",
            "the record is in g",
        ),
        (CHAIN, "damping.rayleigh = { ratio = 5, frequencies = [1, 2] }", "5 % is written 0.05"),
        (CHAIN, "damping.rayleigh.mass = 1\nbound.kinds = ['paper']", "does not apply"),
        (GAPPED, "initial.u = [1, 7, 1]", "unknown 2 has no mass, so equilibrium sets it to 1"),
        (penalised, "time = { end = 1, steps = 10 }", "row 3 limits the step"),
    ] {
        let warnings = folder.load(base, lines).warnings;
        assert!(
            warnings.iter().any(|warning| warning.contains(expected)),
            "{lines}: {warnings:#?}"
        );
    }
}

#[test]
fn sound_problems_get_none() {
    let folder = Folder::new();
    for (base, lines) in [
        (HELD, "initial.u = '15*sin(pi*x)*sin(pi*y)'"),
        (HELD, "boundary.value = 'x*if(t < 0.5, sin(2*pi*t)^2, 0)'"),
        (HELD, "boundary.value = 'sin(x - t)'\ninitial = { u = 'sin(x)', v = '-cos(x)' }"),
        (SQUARE, "source = { shape = 'x - 0.5', signal = 'sin(pi*t)' }"),
        (
            SQUARE,
            "source = [{ point = [0.2, 0.2], signal = 't' }, { point = [0.7, 0.2], signal = '-t' }]",
        ),
        (CHAIN, "source = { vector = 1, signal = { ricker = 5 } }"),
        (CHAIN, "source = { vector = 1, signal = 'exp(-20*t)' }"),
        (GAPPED, "initial.u = [1, 0, 1]"),
    ] {
        assert_eq!(folder.load(base, lines).warnings, [""; 0], "{lines}");
    }
}

#[test]
fn choices_are_noted() {
    let folder = Folder::new();
    let record = "source = { influence = 1, signal = { file = 'record.csv', scale = 9.81 } }";
    for (base, lines, expected) in [
        (
            CHAIN,
            record,
            "3 samples in g from t = 0 to 0.5, times 9.81; linear between samples, and zero after the last",
        ),
        (CHAIN, record, "relative to the ground"),
        (CHAIN, "time.step = 0.3", "shortened to 0.25"),
        (CHAIN, "damping.rayleigh.stiffness = 0.1", "each step solves a linear system"),
        (GAPPED, "", "1 of 3 unknowns have no mass"),
        (SQUARE, "source.value = 'sin(x*t)'", "slow"),
    ] {
        let notes = folder.load(base, lines).notes;
        assert!(notes.iter().any(|note| note.contains(expected)), "{lines}: {notes:#?}");
    }
}
