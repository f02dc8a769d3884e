//! The equation's own data, and whether a quadrature can be trusted with them.

use std::slice::from_ref;

use wp_fem::flux::Meter;
use wp_fem::{Field, Model};
use wp_mesh::Mesh;
use wp_mesh::vector::describe;

use super::hidden::Search;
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

/// The largest magnitude of some formulas at the centres of many of the cells.
fn size(formulas: &[Expression], mesh: &Mesh) -> f64 {
    let cells = (0..mesh.cell_count()).step_by(mesh.cell_count().div_ceil(1 << 14) | 1);
    let values =
        cells.flat_map(|cell| formulas.iter().map(move |it| it.value(mesh.centroid(cell), 0.0)));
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
    let (mesh, cells) = (space.mesh(), space.cell_order());
    let rates = schema.sponge.iter().filter_map(|it| it.rate.as_deref());
    let sponges = rates.map(|rate| ("a sponge", from_ref(rate)));
    let mut data = groups.iter().copied().chain(sponges).filter_map(|(name, formulas)| {
        let size = Some(size(formulas, mesh));
        let place =
            formulas.iter().find_map(|it| Search::new(mesh, meter, it, size).among(cells))?;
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
                    Search::new(mesh, meter, formula, None).among(&Vec::from_iter(own))?,
                ))
            }
            _ => None,
        })
    });
    let (name, place) = data.next().or_else(|| materials.next())?;
    Some(format!("a feature of {name} at {place} is too narrow for the mesh to integrate"))
}

/// Where a formula jumps, on the way from some cell's centre to a corner or just beyond.
pub(super) fn jump(formula: &Expression, mesh: &Mesh) -> Option<String> {
    let switches = formula.steady_switches();
    let allowed = (!switches.is_empty()).then(|| SLIGHT * size(from_ref(formula), mesh))?;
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
    let allowed = SLIGHT * size(from_ref(formula), model.space().mesh());
    model
        .fixed_values(formula as &dyn Field)
        .is_ok_and(|it| it.iter().any(|value| value.abs() > allowed))
}
