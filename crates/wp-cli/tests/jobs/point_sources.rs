//! Point sources against Green's functions and their mirror images.

use std::f64::consts::PI;

use crate::{Job, assert_at_most, ricker};

/// The pressure in the plane, for unit density, where sound arrives after `travel_time`.
/// The substitution τ = `travel_time` · cosh θ takes the singularity out of the convolution.
fn in_the_plane(frequency: f64, travel_time: f64, time: f64) -> f64 {
    let width = (time / travel_time).max(1.0).acosh() / 400.0;
    let delays = (0..400).map(|n| travel_time * ((f64::from(n) + 0.5) * width).cosh());
    delays.map(|delay| ricker(frequency, time - delay)).sum::<f64>() * width / (2.0 * PI)
}

#[test]
fn a_homogeneous_earth_gives_the_greens_function_less_its_image() {
    let (speed, density) = (2000.0, 1800.0);
    let points = [[1100.0, -30.0], [1300.0, -300.0], [800.0, -600.0]];
    let receivers = points.map(|point| format!("{{ point = {point:?} }}")).join(",");
    // It ends before the sides' echoes arrive.
    let outcome = Job::example("earth")
        .set(format!("material=[{{ speed = {speed}, density = {density} }}]"))
        .set(format!("receiver=[{receivers}]"))
        .set("time={ end = 0.65, step = 6e-4 }")
        .set("output={ interval = 0.004, report = false }")
        .set("bound.kinds=[]")
        .run();
    for (receiver, [x, y]) in points.into_iter().enumerate() {
        let from =
            |depth: f64, time| in_the_plane(8.0, f64::hypot(x - 800.0, y - depth) / speed, time);
        let exact = |time| density * (from(-50.0, time) - from(50.0, time));
        assert_at_most("earth: misfit", outcome.misfit(receiver, exact), 0.01);
    }
}

#[test]
fn absorbing_sides_and_sponges_stand_in_for_the_whole_plane() {
    let square = "mesh.square = 16\nspace.degree = 3\ntime = { end = 1.6, cfl = 0.5 }\n\
        source = [{ point = [0.51, 0.48], signal = { ricker = 3 } }]\n\
        receiver = [{ point = [0.71, 0.48] }]\noutput.interval = 0.01\n";
    let misfit = |sides: &str| {
        Job::new(&format!("{square}{sides}")).run().misfit(0, |time| in_the_plane(3.0, 0.2, time))
    };
    let absorbing = "boundary = [{ kind = 'absorbing' }]\n";
    let (rigid, open) = (misfit(""), misfit(absorbing));
    assert!(rigid > 0.3, "rigid sides must echo, or the test shows nothing: {rigid}");
    assert_at_most("echo of absorbing sides", open, 0.02);
    let sponge =
        "sponge = [{ sides = ['xmin', 'xmax', 'ymin', 'ymax'], width = 0.25, strength = 30 }]";
    assert_at_most("echo of sponges", misfit(sponge), 0.3 * rigid);
}

#[test]
fn a_rigid_box_sounds_like_its_image_sources() {
    let (source, microphone) = ([0.21, 0.33, 0.42], [0.8, 0.72, 0.66]);
    let outcome = Job::new(&format!(
        "mesh.cube = 8\ntime.end = 5\nmaterial = [{{ speed = 1, density = 1.2 }}]\n\
         source = [{{ point = {source:?}, signal = {{ ricker = 0.6 }} }}]\n\
         receiver = [{{ point = {microphone:?} }}]\noutput.interval = 0.05\nbound.kinds = []"
    ))
    .run();
    let squares = |axis: usize| {
        let images = (-3..=3).flat_map(move |n| [-1.0, 1.0].map(|side| (f64::from(2 * n), side)));
        images
            .map(move |(shift, side)| f64::powi(shift + side * source[axis] - microphone[axis], 2))
    };
    let distances: Vec<_> = squares(0)
        .flat_map(|x| squares(1).flat_map(move |y| squares(2).map(move |z| (x + y + z).sqrt())))
        .collect();
    let exact =
        |time: f64| distances.iter().map(|r| 1.2 * ricker(0.6, time - r) / (4.0 * PI * r)).sum();
    assert_at_most("rigid box: misfit", outcome.misfit(0, exact), 0.01);
}
