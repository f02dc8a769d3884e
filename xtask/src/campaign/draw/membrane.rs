//! Problems on a small mesh, scalar or elastic, with a source or a Dirichlet value that moves.

use std::sync::Mutex;

use ndarray::Axis;
use wp_fem::{Condition, Field, Model, Region, Solid};
use wp_mesh::{Element, Mesh, Shape, Space};

use super::super::bricks::{Bricks, FILE};
use super::super::dense::{Matrix, Vector, times, wide, widened};
use super::super::exact::System;
use super::super::flow::Term;
use super::super::wave::Wave;
use super::{Dice, Drawn, Units, signal};

/// A solid that couples all strains, so that the nodes of its absorbing side are turned.
const VOIGT: [[f64; 3]; 3] = [[1.0, 0.3, 0.2], [0.3, 0.8, -0.1], [0.2, -0.1, 0.4]];
const FORCE: [f64; 3] = [0.6, -0.8, 0.0];

/// A profile that travels in y, at rest before it arrives.
struct Traveller {
    delay: f64,
    slowness: f64,
    width: f64,
    is_kinked: bool,
}

impl Traveller {
    fn formula(&self, unit: f64) -> String {
        let Self { delay, slowness, width, .. } = self;
        let phase = format!("((t - {delay:e} - {slowness:e}*y)/{width:e})");
        if self.is_kinked {
            format!("{unit:e}*max(1 - abs({phase}), 0)")
        } else {
            format!("{unit:e}*exp(-{phase}^2)")
        }
    }

    fn terms(&self, [_, y, _]: [f64; 3], vector: Vector, order: usize) -> Vec<Term> {
        let (centre, width) = (wide(self.delay) + wide(self.slowness) * wide(y), wide(self.width));
        let waves = if self.is_kinked {
            signal::polyline(&[centre - width, centre, centre + width], &[0.0, 1.0, 0.0])
        } else {
            vec![Wave::Pulse { centre, width, dip: 0.0 }]
        };
        waves.into_iter().map(|wave| Term { vector: vector.clone(), wave, order }).collect()
    }
}

/// A solid has only its x fixed.
pub(super) fn draw(dice: &mut Dice, shape: Shape, is_solid: bool) -> Drawn {
    let is_spectral = shape == Shape::Tensor;
    let (side, degree) = match (is_spectral, is_solid) {
        (false, true) => (1, 1),
        (false, false) => dice.one_of(&[(2, 1), (1, 2)]),
        (true, true) => dice.one_of(&[(1, 1), (1, 2)]),
        (true, false) => dice.one_of(&[(2, 1), (1, 2), (1, 3)]),
    };
    let (is_lumped, is_absorbing, is_source) =
        (dice.chance(0.5) || is_spectral, dice.chance(0.5), dice.chance(0.5));
    let beta = if dice.chance(0.3) { dice.spread(1e-3, 1.0) } else { 0.0 };
    let impedance = dice.spread(1e-2, 1e2);
    let traveller = Traveller {
        delay: dice.between(1.5, 2.0),
        slowness: dice.between(0.1, 2.0),
        width: dice.spread(1e-4, 0.15),
        // A kink in a Dirichlet value is sound only where the load needs no derivative.
        is_kinked: (is_source || (is_lumped && beta == 0.0)) && dice.chance(0.5),
    };

    let (element, space) = match (is_spectral, is_lumped) {
        (true, _) => (Element::spectral(degree), "element = \"spectral\""),
        (_, true) => (Element::lumped(degree), "mass = \"lumped\""),
        (_, false) => (Element::lagrange(degree), "mass = \"consistent\""),
    };
    // Squares, parallelograms and trapezoids may each have a kernel of their own.
    let bricks = (is_spectral && dice.chance(0.7)).then(|| {
        let line = Vec::from_iter((0..=side).map(|it| it as f64 / side as f64));
        let [shear, taper] = dice.one_of(&[[0.0, 0.0], [0.25, 0.0], [0.0, -0.375]]);
        Bricks::new(dice, &[&line, &line], |[x, y, z]| [x, y + x * (shear + taper * y), z])
    });
    let mesh = match &bricks {
        Some(bricks) => bricks.mesh(),
        None => square(side, shape),
    };
    let model = mesh
        .and_then(|mesh| free_model(mesh, element, is_absorbing.then_some(impedance), is_solid))
        .expect("a small square is a valid model");
    let mut points = vec![[0.0; 3]; model.unknowns()];
    for (node, point) in model.space().node_points().into_iter().enumerate() {
        model.unknowns_of_node(node).for_each(|unknown| points[unknown] = point);
    }
    let (fixed, free): (Vec<_>, Vec<_>) = (model.canonical_unknowns().into_iter())
        .map(|unknown| unknown as usize)
        .partition(|&unknown| points[unknown][0] == 0.0 && unknown % model.components() == 0);
    let [mass, damping, stiffness] = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]]
        .map(|weights| dense(&model, weights).select(Axis(0), &free));
    let damping = damping + times(&stiffness, wide(beta));

    let mut load = Vec::new();
    if is_source {
        for (point, vector) in rule(&if is_solid { model.along(FORCE) } else { model }) {
            load.extend(traveller.terms(point, vector.select(Axis(0), &free), 0));
        }
    } else {
        for (order, matrix) in [&stiffness, &damping, &mass].into_iter().enumerate() {
            for &node in &fixed {
                load.extend(traveller.terms(points[node], -&matrix.column(node), order));
            }
        }
    }
    let [mass, damping, stiffness] = [mass, damping, stiffness].map(|it| it.select(Axis(1), &free));
    let initial = [Vector::zeros(free.len()), Vector::zeros(free.len())];
    let system = System { mass, damping, stiffness, lag: 0.0, load, initial };

    let length = if dice.chance(0.3) { dice.unit(140.0) } else { 1.0 };
    let units = Units { length, mass: 1.0, time: 1.0 };
    let mut drawn = Drawn::new(system, units, dice.one_of(&[0.0, 0.0, 0.25]));
    let mesh =
        if bricks.is_some() { format!("file = {FILE:?}") } else { format!("square = {side}") };
    drawn.files.extend(bricks.map(|it| (FILE.to_owned(), it.text())));
    drawn.add(format_args!("[mesh]\n{mesh}\n\n[space]\ndegree = {degree}\n{space}"));
    if is_solid {
        drawn.add(format_args!("physics = \"elastic\"\n\n[[material]]\nvoigt = {VOIGT:?}"));
    }
    let held = if is_solid { "\ncomponents = [\"x\"]" } else { "" };
    drawn.add(format_args!("[[boundary]]\nwhere = \"x < 1e-9\"\nkind = \"dirichlet\"{held}"));
    let force = if is_solid { format!("force = {FORCE:?}\n") } else { String::new() };
    let source = if is_source { format!("[[source]]\n{force}") } else { String::new() };
    drawn.add(format_args!("{source}value = {:?}", traveller.formula(length)));
    if is_absorbing {
        drawn.add(format_args!(
            "[[boundary]]\nwhere = \"x > 1 - 1e-9\"\nkind = \"absorbing\"\nimpedance = {impedance:e}"
        ));
    }
    drawn.add(format_args!("[damping]\nrayleigh = {{ stiffness = {beta:e} }}"));
    drawn
}

fn square(side: usize, shape: Shape) -> crate::Result<Mesh> {
    let line = Vec::from_iter((0..=side).map(|it| it as f64 / side as f64));
    Ok(Mesh::grid(&[&line, &line], shape)?)
}

fn free_model(
    mesh: Mesh,
    element: Element,
    impedance: Option<f64>,
    is_solid: bool,
) -> crate::Result<Model> {
    let space = Space::new(mesh, element)?;
    let solid = Solid::from_voigt(1.0, VOIGT.into_iter().flatten());
    let mut builder = if is_solid {
        Model::elastic(space).solid(Region::rest(), solid)
    } else {
        Model::scalar(space)
    };
    if let Some(impedance) = impedance {
        let side = Region::matching(|[x, ..]: [f64; 3]| f64::from(x > 1.0 - 1e-9));
        builder = builder.boundary(side, Condition::impedance(impedance));
    }
    Ok(builder.build()?)
}

fn dense(model: &Model, weights: [f64; 3]) -> Matrix {
    let (mut operator, size) = (model.operator(), model.unknowns());
    let mut matrix = Matrix::zeros((size, size));
    for (column, mut entries) in matrix.columns_mut().into_iter().enumerate() {
        let (mut unit, mut product) = (vec![0.0; size], vec![0.0; size]);
        unit[column] = 1.0;
        model.turn_from_plain(&mut unit);
        operator.apply(weights, &unit, &mut product);
        model.turn_to_plain(&mut product);
        entries.assign(&widened(&product));
    }
    times(&(&matrix + &matrix.t()), wide(0.5))
}

/// Each height at which a source is sampled, with the load of a unit value there.
fn rule(model: &Model) -> Vec<([f64; 3], Vector)> {
    let heights = Mutex::new(Vec::new());
    let recorder = |[_, y, _]: [f64; 3]| {
        heights.lock().expect("no thread panics").push(y);
        1.0
    };
    let load = |field: &dyn Field| {
        let mut load = vec![0.0; model.unknowns()];
        model.add_moving_source(field, &[], &mut load).expect("the source is finite");
        model.turn_to_plain(&mut load);
        widened(&load)
    };
    load(&recorder);
    let mut heights = heights.into_inner().expect("no thread panics");
    heights.sort_by(f64::total_cmp);
    heights.dedup();
    let term = |y: f64| ([0.0, y, 0.0], load(&|point: [f64; 3]| f64::from(point[1] == y)));
    heights.into_iter().map(term).collect()
}
