//! Many terms and local fields, against the same load as a few terms.

use wp_apost::{Certified, Options};
use wp_fem::{Condition, Model, Operator, Region};
use wp_mesh::{Element, Mesh, Space};
use wp_time::vector::scattered;
use wp_time::{Enclosure, Grid, Load, LocalField, Scheme, Signal, Stepper};

type Source = (Vec<(usize, f64)>, Signal);

/// A term that pretends to be none. Its vector has at most the norm `gain`.
struct Disguised {
    source: Source,
    gain: f64,
    has_enclosure: bool,
}

impl Disguised {
    fn enclose(&self, from: f64, to: f64) -> Option<Enclosure> {
        self.source.1.clone().scaled(self.gain).enclosure(from, to)
    }
}

impl LocalField for Disguised {
    fn entries(&self, time: f64, add: &mut dyn FnMut(&[(usize, f64)])) -> wp_time::Result<()> {
        let value = self.source.1.try_value(time)?;
        self.source.0.iter().for_each(|&(at, weight)| add(&[(at, weight * value)]));
        Ok(())
    }

    fn misfit(&self, times: &[f64], _: f64) -> f64 {
        let enclosure = self.enclose(times[0], times[times.len() - 1]).unwrap();
        3.1 * (enclosure.distance_from_polynomials(6, 1.0) + enclosure.sampling_error(0.0))
    }

    fn enclosure(&self, from: f64, to: f64) -> Option<Enclosure> {
        self.enclose(from, to).filter(|_| self.has_enclosure)
    }
}

fn model(element: Element, is_damped: bool) -> Model {
    let builder = Model::scalar(Space::new(Mesh::unit_square(5).unwrap(), element).unwrap());
    if !is_damped {
        return builder.boundary(Region::rest(), Condition::dirichlet()).build().unwrap();
    }
    let sponge = |[x, ..]: [f64; 3]| 20.0 * (x - 0.5).max(0.0);
    builder.boundary(Region::rest(), Condition::absorbing()).sponge(sponge).build().unwrap()
}

/// Some of them share a cell.
fn sources(model: &Model, signal: impl Fn(f64) -> Signal) -> Vec<Source> {
    let source = |i: usize| {
        let point = [0.5 + 0.25 * scattered(i, 1), 0.5 + 0.2 * scattered(i, 2), 0.0];
        (model.point_source(point).unwrap(), signal(0.4 + 0.02 * i as f64))
    };
    (0..10).map(source).collect()
}

fn wavelet(delay: f64) -> Signal {
    Signal::ricker(4.0, delay)
}

/// Each source comes as this many `copies`, beside one term on all unknowns.
fn as_terms(model: &Model, sources: &[Source], copies: usize) -> Load {
    let everywhere = Load::new().with(model.source(&1.0).unwrap(), sources[2].1.clone());
    sources.iter().cycle().take(copies * sources.len()).fold(
        everywhere,
        |load, (entries, signal)| {
            load.with_sparse(entries.clone(), signal.clone().scaled(1.0 / copies as f64))
        },
    )
}

/// The same load, with four of its sources as fields.
fn with_fields(model: &Model, sources: &[Source], copies: usize, has_enclosure: bool) -> Load {
    sources[6..].iter().fold(as_terms(model, &sources[..6], copies), |load, source| {
        load.with_local_field(Disguised { source: source.clone(), gain: 200.0, has_enclosure })
    })
}

fn start(model: &Model, load: &Load, (scheme, steps): (Scheme, usize)) -> Certified<Operator> {
    let builder = Stepper::builder(model.operator(), scheme, Grid::uniform(0.8, steps).unwrap());
    Certified::with_options(builder.load(load.clone()).build().unwrap(), Options::default())
        .unwrap()
}

/// η, and η₁ where there is one.
fn bounds(model: &Model, load: &Load, method: (Scheme, usize)) -> [f64; 2] {
    let mut run = start(model, load, method);
    run.advance_to(0.8).unwrap();
    assert!(run.bound().is_guaranteed());
    [run.bound().value(), run.paper_bound().map_or(1.0, |it| it.eta1())]
}

#[test]
fn many_terms_and_fields_have_the_bound_of_a_few_terms() {
    let (explicit, implicit) = (Scheme::leap_frog(), Scheme::cosine(0.25).unwrap());
    for (element, is_damped, method) in [
        (Element::lumped(2), false, (explicit, 100)),
        (Element::lumped(2), false, (explicit, 1500)),
        (Element::lumped(2), true, (explicit, 300)),
        (Element::lagrange(1), false, (explicit, 100)),
        (Element::lagrange(1), true, (explicit, 100)),
        (Element::lumped(2), false, (implicit, 100)),
        (Element::lumped(2), true, (Scheme::fourth_order(), 200)),
        (Element::lagrange(1), false, (Scheme::implicit_fourth_order(), 100)),
    ] {
        let model = model(element, is_damped);
        let sources = sources(&model, wavelet);
        let expected = bounds(&model, &as_terms(&model, &sources, 1), method);
        let loads = [
            as_terms(&model, &sources, 2),
            with_fields(&model, &sources, 1, false),
            with_fields(&model, &sources, 3, true),
        ];
        for (index, load) in loads.iter().enumerate() {
            let found = bounds(&model, load, method);
            // At order 4 the terms' and the fields' distances from a polynomial are added as norms.
            let allowed = if method.0.order() == 2 { 2e-3 } else { 2e-2 };
            let is_close = |i: usize| (found[i] / expected[i] - 1.0).abs() < allowed;
            let case = format!("{element:?}, {is_damped}, {method:?}, load {index}");
            assert!(is_close(0) && is_close(1), "{case}: {found:?} for {expected:?}");
        }
    }
}

#[test]
fn their_bound_scales_with_the_load_where_its_squares_cannot() {
    let (model, method) = (model(Element::lumped(2), false), (Scheme::leap_frog(), 100));
    let [plain, tiny, huge] = [1.0, 1e-170, 1e170].map(|scale| {
        let sources = sources(&model, |delay| wavelet(delay).scaled(scale));
        bounds(&model, &with_fields(&model, &sources, 3, true), method)[0] / scale
    });
    assert!([tiny, huge].iter().all(|it| (it / plain - 1.0).abs() < 1e-3), "{plain} {tiny} {huge}");
}

#[test]
fn many_records_have_a_bound_just_above_that_of_a_few() {
    let model = model(Element::lumped(2), false);
    let sources = sources(&model, |delay| {
        let times: Vec<f64> = (0..12).map(|i| delay - 0.3 + 0.0337 * f64::from(i)).collect();
        Signal::table(times, (0..12).map(|i| scattered(i, 5)).collect()).unwrap()
    });
    let method = (Scheme::leap_frog(), 200);
    let [few, many] =
        [1, 2].map(|copies| bounds(&model, &as_terms(&model, &sources, copies), method)[0]);
    assert!(0.999 * few < many && many < 1.3 * few, "{many} for {few}");
}

#[test]
fn a_run_with_many_terms_and_fields_resumes_bit_for_bit() {
    for is_damped in [false, true] {
        let model = model(Element::lumped(2), is_damped);
        let load = with_fields(&model, &sources(&model, wavelet), 3, true);
        let [mut first, mut second] =
            [(); 2].map(|()| start(&model, &load, (Scheme::leap_frog(), 2000)));
        first.advance_to(0.4531).unwrap();
        second.restore(&first.save().unwrap()).unwrap();
        first.advance_to(0.55).and(second.advance_to(0.55)).unwrap();
        assert_eq!((second.displacement(), second.bound()), (first.displacement(), first.bound()));
    }
}
