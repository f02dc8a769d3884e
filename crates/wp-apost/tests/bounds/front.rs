//! Runs that leave blocks at rest until a wave reaches them.

use std::ops::Range;

use wp_apost::exact::energy_norm;
use wp_apost::{Certified, Options, Quantity, Readings};
use wp_fem::{Condition, Material, Model, Operator, Region};
use wp_mesh::{Element, Mesh, Shape, Space};
use wp_time::{Factor, Grid, Load, Mix, Result, Scheme, Signal, Stepper, Sweep, System};

fn stepper<S: System>(system: S, load: &Load, end: f64, steps: usize) -> Stepper<S> {
    let grid = Grid::uniform(end, steps).unwrap();
    Stepper::builder(system, Scheme::fourth_order(), grid).load(load.clone()).build().unwrap()
}

fn finished<S: System>(stepper: Stepper<S>, is_direct: bool) -> Certified<S> {
    let mut run = Certified::with_options(stepper, Options::default().direct(is_direct)).unwrap();
    run.advance_to(run.grid().end()).unwrap();
    run
}

fn distance(
    system: &mut impl System,
    one: &mut Certified<impl System>,
    other: &mut Certified<impl System>,
) -> f64 {
    let minus = |x: Vec<f64>, y: Vec<f64>| Vec::from_iter(x.iter().zip(y).map(|(x, y)| x - y));
    let u = minus(one.displacement(), other.displacement());
    energy_norm(system, &u, &minus(one.velocity().unwrap(), other.velocity().unwrap())).unwrap()
}

/// A loose unit mass, and then a chain of unit masses and springs.
#[derive(Clone)]
struct Chain {
    has_blocks: bool,
}

const BLOCKS: usize = 40;
const BLOCK: usize = 4;

impl System for Chain {
    fn unknowns(&self) -> usize {
        BLOCKS * BLOCK
    }
    fn is_damped(&self) -> bool {
        false
    }
    fn apply(&mut self, mix: Mix, x: &[f64], y: &mut [f64]) -> Result<()> {
        y.iter_mut().zip(x).for_each(|(y, x)| *y = mix.mass() * x);
        for at in 2..x.len() {
            let force = mix.stiffness() * (x[at] - x[at - 1]);
            (y[at], y[at - 1]) = (y[at] + force, y[at - 1] - force);
        }
        Ok(())
    }
    fn factor(&mut self, mix: Mix) -> Result<Factor> {
        assert_eq!(mix, Mix::MASS);
        Ok(Factor::diagonal(vec![1.0; self.unknowns()]))
    }
    fn coupled_blocks(&self) -> Vec<(Range<usize>, Vec<usize>)> {
        let beside = |block: usize| (0..BLOCKS).filter(|it| it.abs_diff(block) == 1).collect();
        let blocks = (0..BLOCKS).filter(|_| self.has_blocks);
        blocks.map(|block| (block * BLOCK..(block + 1) * BLOCK, beside(block))).collect()
    }
    fn sweep_blocks(
        &mut self,
        sweep: Sweep<'_, '_>,
        wanted: &[bool],
        moving: &[bool],
    ) -> Result<()> {
        let mut product = vec![0.0; self.unknowns()];
        self.apply(Mix::STIFFNESS, sweep.vectors[0], &mut product)?;
        for (block, (rows, _)) in self.coupled_blocks().into_iter().enumerate() {
            assert!(moving[block] || sweep.vectors[0][rows.clone()] == [0.0; BLOCK]);
            if wanted[block] {
                let mut own =
                    Vec::from_iter(sweep.vectors.iter_mut().map(|it| &mut it[rows.clone()]));
                (sweep.finish)(rows.clone(), &mut product[rows], &mut own, sweep.sums);
            }
        }
        Ok(())
    }
}

/// Beside the loose mass, which falls fast and without error, the chain's wave looks negligible.
#[test]
fn a_wave_that_is_dropped_whole_is_in_the_bound_and_in_a_checkpoint() {
    let load = Load::new().with_sparse(vec![(0, 1e6)], Signal::constant(1.0));
    let load = load.with_sparse(vec![(1, 1.0)], Signal::ricker(0.1, 20.0));
    let start = |has_blocks| stepper(Chain { has_blocks }, &load, 80.0, 400);
    let [mut skipping, direct, mut whole] = [(true, false), (true, true), (false, false)]
        .map(|(blocks, direct)| finished(start(blocks), direct));
    let error = distance(&mut Chain { has_blocks: false }, &mut skipping, &mut whole);
    let bounds = [&skipping, &direct, &whole].map(|run| run.bound().value());
    assert!(error > 1.0 && error > 1e3 * bounds[2], "{error}, {bounds:?}");
    assert!(error + bounds[2] < bounds[1], "{error}, {bounds:?}");
    assert!(bounds[1] <= bounds[0] && bounds[0] < 3.0 * bounds[1], "{bounds:?}");

    let [mut saved, mut resumed] = [(); 2].map(|()| Certified::new(start(true)).unwrap());
    saved.advance_to(61.3).unwrap();
    resumed.restore(&saved.save().unwrap()).unwrap();
    resumed.advance_to(80.0).unwrap();
    assert_eq!(resumed.bound(), skipping.bound());
}

/// The same operator, without its blocks.
struct Wrapped(Operator);

impl System for Wrapped {
    fn unknowns(&self) -> usize {
        self.0.unknowns()
    }
    fn is_damped(&self) -> bool {
        self.0.is_damped()
    }
    fn apply(&mut self, mix: Mix, x: &[f64], y: &mut [f64]) -> Result<()> {
        System::apply(&mut self.0, mix, x, y)
    }
    fn factor(&mut self, mix: Mix) -> Result<Factor> {
        System::factor(&mut self.0, mix)
    }
    fn wrapped(&self) -> Option<&dyn System> {
        Some(&self.0)
    }
    fn wrapped_mut(&mut self) -> Option<&mut dyn System> {
        Some(&mut self.0)
    }
}

const END: f64 = 9.0;
const STEPS: usize = 90;

/// A strip with these `sides`, and a shot of this strength near one end.
fn strip(sides: Condition, strength: f64) -> (Model, Load) {
    let lines = [24, 9].map(|cells| Vec::from_iter((0..=cells).map(f64::from)));
    let mesh = Mesh::grid(&[&lines[0], &lines[1]], Shape::Tensor).unwrap();
    let builder = Model::scalar(Space::new(mesh, Element::spectral(6)).unwrap());
    let builder = builder.material(Region::rest(), Material::new(1.0, 1.0));
    let model = builder.boundary(Region::rest(), sides).build().unwrap();
    let source = model.point_source([2.3, 1.4, 0.0]).unwrap();
    (model, Load::new().with_sparse(source, Signal::ricker(0.5, 3.0).scaled(strength)))
}

fn zeros(run: &Certified<impl System>) -> usize {
    run.displacement().iter().filter(|it| **it == 0.0).count()
}

#[test]
fn a_shot_leaves_the_far_end_of_a_strip_at_rest_and_loses_next_to_nothing() {
    let (model, load) = strip(Condition::absorbing(), 1.0);
    let [mut skipping, direct] =
        [false, true].map(|it| finished(stepper(model.operator(), &load, END, STEPS), it));
    let mut whole = finished(stepper(Wrapped(model.operator()), &load, END, STEPS), false);
    assert!(zeros(&skipping) > model.unknowns() / 4 && zeros(&whole) == 0, "{}", zeros(&skipping));
    let bounds = [skipping.bound(), direct.bound(), whole.bound()].map(|it| it.value());
    assert!(bounds[0] >= bounds[1] && bounds[0] < 1.05 * bounds[2], "{bounds:?}");
    let error = distance(&mut model.operator(), &mut skipping, &mut whole);
    assert!(error < 0.02 * bounds[2], "{error}, {bounds:?}");
}

/// The largest difference from a run of all blocks, as a share of the largest value.
fn change(model: &Model, load: &Load) -> f64 {
    let mut own = stepper(model.operator(), load, END, STEPS);
    let mut whole = stepper(Wrapped(model.operator()), load, END, STEPS);
    own.advance(STEPS).and(whole.advance(STEPS)).unwrap();
    let (own, whole) = (own.displacement(), whole.displacement());
    let size = whole.iter().fold(0.0, |size, it| it.abs().max(size));
    own.iter().zip(whole).fold(0.0, |most, (a, b)| (a - b).abs().max(most)) / size
}

#[test]
fn no_block_rests_under_a_field() {
    let (model, load) = strip(Condition::absorbing(), 1.0);
    assert_eq!(change(&model, &load.with_field(|time, load| load[0] += 1e-9 * time)), 0.0);
}

/// A step's second product still ends at the blocks that are awake. Only the wavelet's jump at
/// t = 0, which is 1e-8 of its peak, is fast enough to notice that.
#[test]
fn a_wave_whose_squares_underflow_is_followed() {
    let (model, load) = strip(Condition::neumann(), 1e-170);
    let change = change(&model, &load);
    assert!(change < 1e-8, "{change}");
}

#[test]
fn a_shot_resumes_exactly_and_so_do_its_readings() {
    let (model, load) = strip(Condition::absorbing(), 1.0);
    let start = || stepper(model.operator(), &load, END, STEPS);
    let [mut first, mut second] = [(); 2].map(|()| Certified::new(start()).unwrap());
    let gauge =
        first.gauge(&model.point_source([5.1, 2.2, 0.0]).unwrap(), Quantity::Velocity).unwrap();
    let mut readings = Readings::new(&first, vec![gauge.clone()]);
    let states = [0.0, 1.25, 4.3, 6.1].map(|time| {
        readings.advance_with(&mut first, time, |_| {}).unwrap();
        assert_eq!(readings.read(&first, 0).unwrap()[0], first.read(&gauge));
        first.save().unwrap().into_owned()
    });
    first.advance_to(END).unwrap();
    // Each but the first is restored into a run whose wave has gone further.
    for state in &states {
        second.restore(state).unwrap();
        second.advance_to(END).unwrap();
        assert!((second.displacement(), second.bound()) == (first.displacement(), first.bound()));
    }
    let mut bare = start();
    bare.advance(STEPS).unwrap();
    assert!(bare.displacement() == first.displacement());

    let other = finished(
        stepper(model.operator(), &strip(Condition::absorbing(), 2.0).1, END, STEPS),
        false,
    );
    let [once, twice] = [&first, &other].map(|run| readings.read(run, 0).unwrap()[0]);
    assert!(once != 0.0 && twice == 2.0 * once, "{once}, {twice}");
}
