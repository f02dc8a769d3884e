//! Any bytes give finite numbers, or an error.
#![no_main]

use wp_fem::matrix_market::{parse_array, parse_matrix, parse_system};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok((matrix, _)) = parse_matrix(bytes, "fuzz.mtx") {
        assert!(matrix.data().iter().all(|value| value.is_finite()));
        if matrix.rows() <= 100 {
            let _ = wp_fem::Operator::from_matrices(matrix.clone(), matrix, None);
        }
    }
    // Abaqus' and CalculiX's files are numbered together, the latter by a third file.
    let parts: Vec<&[u8]> = bytes.splitn(3, |&byte| byte == 0).collect();
    if let [mass, stiffness, ref labels @ ..] = parts[..] {
        let labels = labels.first().map(|&labels| (labels, "fuzz.dof"));
        let _ = parse_system(&[(mass, "fuzz.mas"), (stiffness, "fuzz.sti")], labels);
    }
    if let Ok(array) = parse_array(bytes, "fuzz.mtx") {
        assert!(array.iter().take(10_000).all(|value| value.is_finite()));
    }
});
