//! The equation's own data, and whether a quadrature can be trusted with them.

use std::array::from_fn;
use std::slice::from_ref;

use wp_fem::flux::{Meter, parts_of};
use wp_fem::{Field, Model};
use wp_mesh::vector::describe;
use wp_mesh::{Shape, Space};

use super::hidden::{Search, centre};
use crate::expression::{Expression, Variable};
use crate::schema::{At, Coefficient, Values};
use crate::simulation::Simulation;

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

fn towards(from: [f64; 3], share: f64, to: [f64; 3]) -> [f64; 3] {
    from_fn(|i| from[i] + share * (to[i] - from[i]))
}

/// The largest magnitude of some formulas in the middle of the parts of many of the cells.
fn size(formulas: &[Expression], space: &Space) -> f64 {
    let mesh = space.mesh();
    let cells = (0..mesh.cell_count()).step_by(mesh.cell_count().div_ceil(1 << 14) | 1);
    // The very centres of boxes tend to lie on a wave's zeros.
    let off = if mesh.shape() == Shape::Simplex { 0.0 } else { 0.236 };
    let points =
        cells.flat_map(|cell| parts_of(space, cell)).map(|it| towards(centre(&it), off, it[0]));
    let values = points.flat_map(|at| formulas.iter().map(move |it| it.value(at, 0.0)));
    values.fold(0.0, |most, value| most.max(value.abs()))
}

/// The first feature of any formula that falls between the points of the quadrature, in words.
/// Each of the `groups` has a name, and formulas whose size is judged together.
pub(super) fn hidden_feature(
    simulation: &Simulation,
    meter: &Meter,
    groups: &[(&str, &[Expression])],
) -> Option<String> {
    let (space, schema) = (simulation.model()?.space(), simulation.schema());
    let cells = space.cell_order();
    let rates = schema.sponge.iter().filter_map(|it| it.rate.as_deref());
    let sponges = rates.map(|rate| ("a sponge", from_ref(rate)));
    let mut data = groups.iter().copied().chain(sponges).filter_map(|(name, formulas)| {
        let size = Some(size(formulas, space));
        let place =
            formulas.iter().find_map(|it| Search::new(space, meter, it, size).among(cells))?;
        Some((name, place))
    });
    let mut materials = schema.material.iter().enumerate().flat_map(|(index, it)| {
        let given = [&it.mass, &it.stiffness, &it.speed, &it.density].into_iter().flatten();
        given.filter_map(move |coefficient| match &**coefficient {
            Coefficient::Formula(formula) if formula.uses_space() => {
                let own =
                    cells.iter().copied().filter(|&cell| meter.material_of(cell as usize) == index);
                Some((
                    "a material",
                    Search::new(space, meter, formula, None).among(&Vec::from_iter(own))?,
                ))
            }
            _ => None,
        })
    });
    let (name, place) = data.next().or_else(|| materials.next())?;
    Some(format!("a feature of {name} at {place} is too narrow for the mesh to integrate"))
}

/// Where a formula jumps, on the way from the centre of a cell's part to a corner, or to just
/// beyond a face.
pub(super) fn jump(formula: &Expression, space: &Space) -> Option<String> {
    let (switches, mesh) = (formula.steady_switches(), space.mesh());
    let allowed = (!switches.is_empty()).then(|| SLIGHT * size(from_ref(formula), space))?;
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
    let (shape, dimension) = (mesh.shape(), mesh.dimension());
    let paths = (0..mesh.cell_count()).flat_map(|cell| parts_of(space, cell)).flat_map(|corners| {
        let on_side = |side: usize| {
            let lies_there = |at: &usize| match shape {
                Shape::Simplex => *at != side,
                _ => at >> (side / 2) & 1 == side % 2,
            };
            centre(&Vec::from_iter((0..corners.len()).filter(lies_there).map(|at| corners[at])))
        };
        let beyond = (0..shape.side_count(dimension)).map(|side| (1.01, on_side(side)));
        let (middle, ends) =
            (centre(&corners), corners.iter().map(|&it| (0.999, it)).chain(beyond));
        Vec::from_iter(ends.map(|(share, end)| [middle, towards(middle, share, end)]))
    });
    let mut jumps =
        paths.filter_map(|path| Some((switches.iter().find_map(|it| crosses(it, path))?, path[1])));
    jumps.find(|&(_, end)| mesh.locate(end).is_some()).map(|(point, _)| describe(point))
}

/// Whether a displacement is not zero where the boundary holds it so.
pub(super) fn leaves_the_boundary(formula: &Expression, model: &Model) -> bool {
    let allowed = SLIGHT * size(from_ref(formula), model.space());
    model
        .fixed_values(formula as &dyn Field)
        .is_ok_and(|it| it.iter().any(|value| value.abs() > allowed))
}
