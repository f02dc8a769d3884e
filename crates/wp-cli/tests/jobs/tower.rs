//! The shipped suite, against modal superposition.

use std::fs;

use ndarray::Array1;
use serde_json::Value;

use crate::modal::{Record, Structure};
use crate::{Job, example_folder};

#[test]
fn the_towers_intervals_hold_the_exact_peaks_of_every_record() {
    let (folder, job) = (example_folder("tower"), Job::example("tower").set("output.report=false"));
    let summary: Value = serde_json::from_slice(&job.command().unwrap().stdout).unwrap();
    let tower = Structure::read(&folder.join("mass.mtx"), &folder.join("stiffness.mtx"));
    let sway = Array1::from_shape_fn(40, |row| f64::from(row % 2 == 0));
    let cases = summary["cases"].as_array().unwrap();
    assert_eq!(cases.len(), 7);
    for case in cases {
        assert_eq!(case["warnings"], serde_json::json!([]));
        let file = folder.join(format!("records/{}.csv", case["name"].as_str().unwrap()));
        let text = fs::read_to_string(file).unwrap();
        let values = text.lines().filter_map(|line| line.split_once(',')?.1.parse::<f64>().ok());
        let record = Record { interval: 0.02, values: values.map(|g| 9.80665 * g).collect() };
        for (receiver, peak) in case["peaks"].as_array().unwrap().iter().enumerate() {
            let [time, low, high] = ["time", "low", "high"].map(|key| peak[key].as_f64().unwrap());
            // The exact peak is near the computed one. Each round closes in on it.
            let climb = |(centre, _): (f64, f64), spacing: f64| {
                let times: Vec<_> = (-40..=40).map(|at| centre + spacing * f64::from(at)).collect();
                let states = tower.respond_with(&sway, &record, &|it| 0.05 * it, &times);
                let readings = states.iter().map(|[u, _, a]| {
                    let shear = sway.dot(&tower.stiffness.dot(u));
                    [u[38], (u[38] - u[36]) / 4.0, shear, a[38]][receiver].abs()
                });
                times.into_iter().zip(readings).max_by(|a, b| a.1.total_cmp(&b.1)).unwrap()
            };
            let (_, exact) = [2e-4, 5e-6, 1e-7].into_iter().fold((time, 0.0), climb);
            assert!(low <= exact && exact <= high, "{}: {peak} misses {exact}", case["name"]);
        }
    }
}
