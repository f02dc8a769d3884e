//! Assembly, a step, and a step with the bounds: `cargo bench -p wp-benches`.
//!
//! Throughput counts unknowns, or unknowns × steps. `RAYON_NUM_THREADS` sets the threads.
#![allow(missing_docs, reason = "criterion's macros make public items")]

use criterion::{BatchSize, Criterion, SamplingMode, Throughput, criterion_group, criterion_main};
use wp_fem::{Model, Projection};
use wp_mesh::{Element, Space};
use wp_time::{Load, Scheme};
use xtask::{Method, PERIOD, advance, perturbed_mesh, standing_wave};

fn spaces() -> [(&'static str, Space); 3] {
    [
        ("lumped triangles", 2, 200, Element::lumped(2)),
        ("lumped tetrahedra", 3, 20, Element::lumped(2)),
        ("consistent triangles", 2, 100, Element::lagrange(2)),
    ]
    .map(|(name, dimension, side, element)| {
        (name, Space::new(perturbed_mesh(dimension, side).unwrap(), element).unwrap())
    })
}

fn assembly(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("assembly");
    group.sampling_mode(SamplingMode::Flat);
    for (name, space) in spaces() {
        group.throughput(Throughput::Elements(space.node_count() as u64));
        group.bench_function(name, |bencher| {
            let build = |space| Model::scalar(space).build().unwrap();
            bencher.iter_batched(|| space.clone(), build, BatchSize::PerIteration);
        });
    }
}

fn steps(criterion: &mut Criterion) {
    for (name, space) in spaces() {
        let model = Model::scalar(space).build().unwrap();
        let initial = model.project(Projection::Interpolate, &standing_wave).unwrap();
        let eigenvalue = model.operator().largest_eigenvalue().unwrap();
        let step = 0.9 * Scheme::leap_frog().stable_step(eigenvalue).unwrap();
        for (group, bounds) in [("step", false), ("step with the bounds", true)] {
            let method = Method { q: 0.0, step, bounds };
            let mut run = method.start(&model, initial.clone(), Load::new()).unwrap();
            (criterion.benchmark_group(group).sampling_mode(SamplingMode::Flat))
                .throughput(Throughput::Elements((PERIOD * model.unknowns()) as u64))
                .bench_function(name, |bencher| {
                    bencher.iter(|| advance(&mut run, PERIOD).unwrap())
                });
        }
    }
}

criterion_group! {
    name = benches;
    config = Criterion::default().sample_size(12);
    targets = assembly, steps
}
criterion_main!(benches);
