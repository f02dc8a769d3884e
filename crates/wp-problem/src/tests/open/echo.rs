//! Open sides against the exact solutions of free space. The fastest wave has speed 1 and the source
//! a peak frequency of 1, so lengths are in its wavelengths.

use std::f64::consts::PI;

use super::{ELASTIC, SHEAR, report};
use crate::tests::Folder;
use crate::{Mesh, Results};

fn ricker(time: f64) -> f64 {
    let a = (PI * (time - 1.5)).powi(2);
    (1.0 - 2.0 * a) * (-a).exp()
}

fn integral(to: f64, integrand: impl Fn(f64) -> f64) -> f64 {
    (0..300).map(|piece| integrand(to * (f64::from(piece) + 0.5) / 300.0)).sum::<f64>() * to / 300.0
}

/// One component of the wave at an `offset` from the source. A solid's force is along x.
pub(in crate::tests) fn free_space(offset: &[f64], component: Option<usize>, time: f64) -> f64 {
    let distance = offset.iter().map(|it| it * it).sum::<f64>().sqrt();
    // In the plane, a delay of cosh θ times the least takes the singularity out of the convolution.
    let tail = |speed: f64, weight: &dyn Fn(f64) -> f64| {
        let least = distance / speed;
        let term = |angle: f64| weight(angle) * ricker(time - least * angle.cosh());
        integral((time / least).max(1.0).acosh(), term) / (2.0 * PI * speed * speed)
    };
    let Some(axis) = component else {
        return if offset.len() == 2 {
            tail(1.0, &|_| 1.0)
        } else {
            ricker(time - distance) / (4.0 * PI * distance)
        };
    };
    let (cosines, along) = (offset[axis] * offset[0] / distance.powi(2), f64::from(axis == 0));
    if offset.len() == 2 {
        let weight = |angle: f64| cosines * (2.0 * angle).cosh() - along * angle.sinh().powi(2);
        return tail(1.0, &weight) + tail(SHEAR, &|angle| along - weight(angle));
    }
    let force = |slowness: f64| ricker(time - slowness * distance);
    let near = integral(1.0 / SHEAR - 1.0, |more| (1.0 + more) * force(1.0 + more));
    let (p, s) = (force(1.0), force(1.0 / SHEAR) / (SHEAR * SHEAR));
    ((3.0 * cosines - along) * near + cosines * p + (along - cosines) * s) / (4.0 * PI * distance)
}

/// A shot in a box that is open all round, with receivers half a wavelength from its sides. In space
/// it is an octant, with the source at the origin and mirrors through that.
struct Shot {
    lengths: Vec<f64>,
    source: Vec<f64>,
    is_elastic: bool,
    /// Then the layer at ymin is only a wavelength and a half wide.
    is_thin: bool,
}

/// In L², over all receivers and for the worst one.
type Misfits = [f64; 2];

impl Shot {
    fn new(lengths: &[f64], source: &[f64], is_elastic: bool) -> Self {
        Self { lengths: lengths.to_vec(), source: source.to_vec(), is_elastic, is_thin: false }
    }

    /// Along an edge.
    fn receivers(&self) -> Vec<Vec<f64>> {
        let at = |i: u32| {
            let mut point = vec![0.5; 2];
            if let [_, y, z] = self.lengths[..] {
                point = vec![0.5, y - 0.5, z - 0.5];
            }
            point[0] += (self.lengths[0] - 1.0) * f64::from(i) / 4.0;
            point
        };
        (0..5).map(at).filter(|point| *point != self.source).collect()
    }

    fn text(&self) -> String {
        let receivers =
            self.receivers().into_iter().map(|point| format!("{{ point = {point:?} }}"));
        let (force, slowest) = match self.is_elastic {
            true => (format!(", force = {:?}", &[1, 0, 0][..self.lengths.len()]), SHEAR),
            false => (String::new(), 1.0),
        };
        let scale = if self.lengths.len() == 3 { 0.125 } else { 1.0 };
        // Echoes come from up to four wavelengths inside a layer.
        let end =
            3.0 + (self.lengths.iter().fold(0.0, |all: f64, it| all.hypot(*it)) + 5.0) / slowest;
        format!(
            "source = {{ point = {:?}, signal = {{ ricker = 1, scale = {scale} }}{force} }}\nreceiver = [{}]\n\
             time = {{ end = {end}, order = 4 }}\noutput.interval = 0.1\nbound.kinds = []\n{}",
            self.source,
            Vec::from_iter(receivers).join(", "),
            if self.is_elastic { ELASTIC } else { "" }
        )
    }

    fn misfits(&self, results: &Results) -> Misfits {
        let components = if self.is_elastic { self.lengths.len() } else { 1 };
        let mut names = results.summary().receivers.iter().map(|it| &it.name);
        let [mut misses, mut squares, mut worst] = [0.0_f64; 3];
        for point in self.receivers() {
            let offset = Vec::from_iter(point.iter().zip(&self.source).map(|(a, b)| a - b));
            let [mut miss, mut square] = [0.0; 2];
            for (axis, name) in (0..components).zip(&mut names) {
                let exact = |time| free_space(&offset, self.is_elastic.then_some(axis), time);
                let exact = results.times().mapv(exact);
                miss += (&exact - &results.receiver(name).unwrap().values()).pow2().sum();
                square += exact.pow2().sum();
            }
            [misses, squares, worst] = [misses + miss, squares + square, worst.max(miss / square)];
        }
        [misses / squares, worst].map(f64::sqrt)
    }

    fn in_its_box(&self) -> String {
        let ends = Vec::from_iter(self.lengths.iter().map(|&length| [0.0, length]));
        let open = "{ on = ['xmax', 'ymax', 'zmax'], kind = 'open' }";
        let held = [("x", "'y', 'z'"), ("y", "'y'"), ("z", "'z'")].map(|(axis, held)| {
            format!("{{ on = '{axis}min', kind = 'dirichlet', components = [{held}] }}")
        });
        let sides = match (ends.len(), self.is_elastic) {
            _ if self.is_thin => {
                "boundary = [{ on = 'ymin', kind = 'open', width = 1.5 }, { kind = 'open' }]"
                    .to_owned()
            }
            (2, _) => "boundary.kind = 'open'".to_owned(),
            (_, false) => format!("boundary = [{open}]"),
            (_, true) => format!("boundary = [{open}, {}]", held.join(", ")),
        };
        format!("mesh.box = {ends:?}\n{sides}\n{}", self.text())
    }

    /// What is measured, and what `wp check` expects.
    fn run(&self, lines: &str) -> [Misfits; 2] {
        let simulation = Folder::new().load(&self.in_its_box(), lines);
        assert_eq!(simulation.warnings(), [""; 0]);
        let (open, unknowns) = (report(&simulation), simulation.operator.unknowns());
        let [found, expected] = [
            self.misfits(&simulation.run_with(&mut ()).unwrap()),
            [open.echo.unwrap(), open.worst_echo.unwrap()],
        ];
        let layer = &open.layers[2];
        println!(
            "{:?} from {:?}, elastic {}, {lines:?}: {:.2?} %, expected {:.2?} %; {:.2} wide, {} of \
             {:?} cells, cost {:.1}, {unknowns} unknowns",
            self.lengths,
            self.source,
            self.is_elastic,
            found.map(|it| 100.0 * it),
            expected.map(|it| 100.0 * it),
            layer.width,
            layer.cells,
            layer.cells_in_three_wavelengths,
            open.cost,
        );
        assert!(open.layers.iter().all(|it| Some(it.cells) <= it.cells_in_three_wavelengths));
        [found, expected]
    }
}

const SPECTRAL: &str = "space.element = 'spectral'\n";

#[track_caller]
fn assert_as_expected([found, expected]: [Misfits; 2]) {
    for (found, expected) in found.into_iter().zip(expected) {
        assert!((0.75..1.33).contains(&(expected / found)), "{expected} for {found}");
    }
}

#[test]
fn the_echo_is_below_one_per_cent_by_default() {
    for (is_elastic, space) in [(false, SPECTRAL), (false, "space.degree = 3\n"), (true, SPECTRAL)]
    {
        let misfits = Shot::new(&[3.0, 2.0], &[1.2, 1.3], is_elastic).run(space);
        assert!(misfits[0][1] < 0.01, "{space}: {misfits:?}");
        assert_as_expected(misfits);
    }
}

#[test]
fn the_echo_of_a_thin_layer_is_as_expected_and_the_twin_sees_it() {
    let shot = Shot { is_thin: true, ..Shot::new(&[4.0, 2.0], &[0.8, 1.3], false) };
    let misfits = shot.run(SPECTRAL);
    let found = misfits[0][0];
    let twinned =
        Folder::new().load(&shot.in_its_box(), &format!("{SPECTRAL}accuracy.estimate = true"));
    let estimate = twinned.run_with(&mut ()).unwrap().summary().estimate.clone().unwrap();
    println!("estimate: {:?} for {found}", estimate.traces);
    assert!(found > 0.015, "there must be an echo to expect: {found}");
    assert_as_expected(misfits);
    assert!((0.4..1.5).contains(&(estimate.traces.unwrap() / found)));
    assert!(estimate.unseen.iter().any(|it| it.starts_with("layers:")));
}

#[test]
fn a_slanted_mesh_with_oblique_corners_is_open_too() {
    let shot = Shot::new(&[3.0, 2.0], &[1.2, 1.3], false);
    let slanted = |[x, y, _]: [f64; 3]| [3.2 * x + 1.1 * y - 0.4, 2.2 * y - 0.3 * x, 0.0];
    let mut problem =
        Folder::new().describe(&format!("{}boundary.kind = 'open'\nmesh.square = 1", shot.text()));
    let mesh = Mesh::unit_square(14).unwrap().mapped(1, slanted).unwrap();
    let spec = problem.schema.mesh.as_mut().unwrap();
    (spec.square, spec.given) = (None, Some(mesh.into()));
    let found = shot.misfits(&problem.degree(4).run().unwrap());
    assert!(found[1] < 0.01, "{found:?}");
}

#[test]
#[ignore = "takes minutes; `docs/open-sides.md` quotes what `--nocapture` shows"]
fn the_table_of_echoes_in_the_plane() {
    let spectral = |degree: usize| format!("{SPECTRAL}space.degree = {degree}\n");
    let simplex = |degree: usize| format!("space.degree = {degree}\nspace.mass = 'lumped'\n");
    let (small, long) = (([4.0, 4.0], [2.0, 2.0]), ([9.0, 3.0], [0.5, 0.5]));
    for is_elastic in [false, true] {
        for space in [simplex(2), simplex(3), simplex(4), spectral(4), spectral(6), spectral(8)] {
            let [found, _] = Shot::new(&small.0, &small.1, is_elastic).run(&space);
            assert!(found[0] < 0.01, "{found:?}");
        }
        Shot::new(&long.0, &long.1, is_elastic).run(&spectral(4));
        let size = if is_elastic { 0.1 } else { 0.17 };
        Shot::new(&long.0, &long.1, is_elastic).run(&format!("{}mesh.size = {size}", spectral(4)));
    }
}

#[test]
#[ignore = "takes minutes; `docs/open-sides.md` quotes what `--nocapture` shows"]
fn the_table_of_echoes_in_space() {
    let tetrahedra = "space.degree = 3\nspace.mass = 'lumped'\n";
    for (is_elastic, space) in [(false, SPECTRAL), (false, tetrahedra), (true, SPECTRAL)] {
        let [found, _] = Shot::new(&[1.5; 3], &[0.0; 3], is_elastic).run(space);
        assert!(found[0] < 0.01, "{found:?}");
    }
}
