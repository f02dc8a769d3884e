//! Files that ranks read in parts, or deal out.

use ndarray::{Array2, ShapeBuilder};

use super::answers::{ALIKE, agree};
use super::faults::is_refused;
use super::{Job, ROUNDING};

/// Too large to be read whole by each rank.
const SHAPE: (usize, usize) = (401, 201);

fn speed((i, j): (usize, usize)) -> f32 {
    1.0 + 0.002 * j as f32 + 0.1 * (0.02 * i as f32).sin()
}

fn over_a_grid(keys: &str) -> Job {
    Job::new(&format!(
        "mesh = {{ box = [[0, 2], [-1, 0]], size = 0.1 }}
         space.element = 'spectral'
         material.speed = {{ {keys}, spacing = [0.005, -0.005] }}
         boundary = {{ on = ['xmin', 'ymin'], kind = 'open', width = 0.4 }}
         source = {{ point = [1.0, -0.4], signal = {{ ricker = 2.0, delay = 0.6 }} }}
         receiver.line = {{ from = [0.4, -0.1], to = [1.6, -0.9], count = 5 }}
         time.end = 1.4
         output.report = false"
    ))
}

#[test]
fn a_numpy_grid_is_read_in_parts_in_either_order() {
    let job = over_a_grid("file = 'model.npy'");
    for (by_columns, ranks) in [(false, 4), (true, 3)] {
        let array = Array2::from_shape_fn(SHAPE.set_f(by_columns), speed);
        ndarray_npy::write_npy(job.path("model.npy"), &array).unwrap();
        agree(&job, &[ranks], "", ALIKE);
    }
    let mut array = Array2::from_shape_fn(SHAPE, speed);
    array[(390, 190)] = f32::NAN;
    ndarray_npy::write_npy(job.path("model.npy"), &array).unwrap();
    is_refused(&job, 4, "run problem.toml", "entry [390, 190] is NaN");
}

#[test]
fn raw_and_segy_grids_are_read_in_parts() {
    let trace = |i| (0..SHAPE.1).flat_map(move |j| speed((i, j)).to_be_bytes());
    let job =
        over_a_grid("file = 'model.bin', shape = [401, 201], type = 'float32', byte_order = 'big'");
    let raw = Vec::from_iter((0..SHAPE.0).flat_map(trace));
    std::fs::write(job.path("model.bin"), &raw).unwrap();
    agree(&job, &[3], "", ALIKE);
    std::fs::write(job.path("model.bin"), &raw[4..]).unwrap();
    is_refused(&job, 2, "run problem.toml", "model.bin");

    let mut segy = vec![0; 3600];
    // The samples in a trace, and the code of IEEE numbers.
    (segy[3221], segy[3225]) = (SHAPE.1 as u8, 5);
    segy.extend((0..SHAPE.0).flat_map(|i| [0; 240].into_iter().chain(trace(i))));
    std::fs::write(job.path("model.sgy"), segy).unwrap();
    job.run_on(4, "--set material.0.speed={file='model.sgy',spacing=[0.005,-0.005]}");
    job.assert_same_traces("problem.out", "alone", ROUNDING);
}

#[test]
fn gmsh_meshes_are_dealt_out() {
    agree(&Job::example("drum"), &[3], "", ALIKE);
    agree(&Job::example("room"), &[4], "--set time.end=0.03", ALIKE);
}

#[test]
fn diagonal_matrices_are_solved_by_one_rank_and_others_are_refused() {
    let job = Job::new(crate::THREE_UNKNOWNS);
    is_refused(&job, 2, "run problem.toml", "needs a factorisation");
    job.write("M.mtx", "%%MatrixMarket matrix array real symmetric\n3 3\n2\n0\n0\n4\n0\n2\n");
    job.run_on(0, "--out alone");
    let summary = job.run_on(3, "");
    assert!(summary["ranks"] == 3 && summary["warnings"].to_string().contains("solves alone"));
    job.assert_same_traces("problem.out", "alone", 0.0);
}
