//! The equation's own data, and whether a quadrature can be trusted with them.

use wp_fem::flux::Meter;
use wp_fem::{Field, Model};
use wp_mesh::Mesh;
use wp_mesh::vector::describe;

use crate::expression::{Expression, Region, Variable};
use crate::schema::{At, Values};

/// The quadrature of the cell that holds a formula's peak must see this share of it.
const SEEN: f64 = 0.6;
const HALVINGS: usize = 300;
/// Off the middle, so that no trial point lies on a line of a regular mesh.
const CUT: f64 = 0.486_832_98;
/// A jump or a boundary value below this share of the peak counts as none.
const SLIGHT: f64 = 1e-9;

/// `None` if the values are given at the nodes, and so are the equation's own as they are.
pub(super) fn formula_of(values: &Option<At<Values>>) -> Option<Expression> {
    match values.as_deref()? {
        Values::Formula(formula) => Some(formula.clone()),
        Values::Formulas(formulas) => formulas.first().cloned(),
        _ => None,
    }
}

pub(super) fn gradient(formula: &Expression) -> [Expression; 3] {
    Variable::SPACE.map(|axis| formula.derivative(axis))
}

/// The largest magnitude that halving the mesh's box by enclosures finds, its place and its cell.
fn peak(formula: &Expression, mesh: &Mesh) -> Option<(f64, [f64; 3], usize)> {
    let enclosed = |region: Region| (formula.enclose(region, 0.0, 0.0).magnitude(), region);
    let (mut boxes, mut best) = (vec![enclosed(mesh.bounding_box())], None);
    let mut most = 0.0;
    for _ in 0..HALVINGS {
        let highest = (0..boxes.len()).max_by(|&a, &b| boxes[a].0.total_cmp(&boxes[b].0));
        let Some(highest) = highest.filter(|&it| boxes[it].0 > 1.1 * most) else { break };
        let [low, high] = boxes.swap_remove(highest).1;
        let point = [0, 1, 2].map(|axis| low[axis] + CUT * (high[axis] - low[axis]));
        let width = |axis: usize| high[axis] - low[axis];
        let longest =
            (0..3).fold(0, |best, axis| if width(axis) > width(best) { axis } else { best });
        let Some((place, distance)) = mesh.nearest(point) else { continue };
        let inside = mesh.point(place.cell(), place.barycentric());
        let value = formula.value(inside, 0.0).abs();
        if value > most {
            (most, best) = (value, Some((value, inside, place.cell())));
        }
        if distance > 2.0 * width(longest) {
            continue;
        }
        let mut halves = [[low, high]; 2];
        (halves[0][1][longest], halves[1][0][longest]) = (point[longest], point[longest]);
        boxes.extend(halves.map(enclosed));
    }
    best
}

/// Where a formula has a peak that falls between the points of the quadrature.
pub(super) fn unseen_peak(formula: &Expression, mesh: &Mesh, meter: &Meter) -> Option<String> {
    let (value, point, cell) = peak(formula, mesh).filter(|_| formula.uses_space())?;
    let is_seen = |at: &[f64; 3]| formula.value(*at, 0.0).abs() >= SEEN * value;
    (!meter.points_of(cell).iter().any(is_seen)).then(|| describe(point))
}

/// Where a formula jumps, on the way from some cell's centre to a corner or just beyond.
pub(super) fn jump(formula: &Expression, mesh: &Mesh) -> Option<String> {
    let switches = formula.steady_switches();
    let allowed = SLIGHT * peak(formula, mesh).filter(|_| !switches.is_empty())?.0;
    let crosses = |switch: &Expression, [mut near, mut far]: [[f64; 3]; 2]| {
        // An angle varies all the time, and its jump is by 2π.
        let differs = |a, b| (switch.value(a, 0.0) - switch.value(b, 0.0)).abs();
        (differs(near, far) >= 1.0).then_some(())?;
        for _ in 0..60 {
            let middle = [0, 1, 2].map(|axis| near[axis].midpoint(far[axis]));
            *if differs(near, middle) >= differs(middle, far) { &mut far } else { &mut near } =
                middle;
        }
        ((formula.value(near, 0.0) - formula.value(far, 0.0)).abs() > allowed).then_some(near)
    };
    let paths = (0..mesh.cell_count()).flat_map(|cell| {
        let centre = mesh.centroid(cell);
        // Away from a corner, a path leaves through the middle of the face opposite.
        let away = 1.01 / mesh.dimension() as f64;
        let ends = move |corner: [f64; 3]| {
            [0.999, -away]
                .map(|share| [0, 1, 2].map(|i| centre[i] + share * (corner[i] - centre[i])))
        };
        mesh.corners(cell).into_iter().flat_map(ends).map(move |end| [centre, end])
    });
    let mut jumps =
        paths.filter_map(|path| Some((switches.iter().find_map(|it| crosses(it, path))?, path[1])));
    jumps.find(|&(_, end)| mesh.locate(end).is_some()).map(|(point, _)| describe(point))
}

/// Whether a displacement is not zero where the boundary holds it so.
pub(super) fn leaves_the_boundary(formula: &Expression, model: &Model) -> bool {
    let allowed = SLIGHT * peak(formula, model.space().mesh()).map_or(0.0, |peak| peak.0);
    model
        .fixed_values(formula as &dyn Field)
        .is_ok_and(|it| it.iter().any(|value| value.abs() > allowed))
}
