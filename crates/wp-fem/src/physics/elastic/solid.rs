//! Elastic materials, and which cells have which.

use std::fmt;
use std::sync::Arc;

use wp_mesh::Mesh;
use wp_mesh::vector::describe;

use super::backus;
use super::moduli::{CellModuli, entry_count};
use crate::average::{Planes, of_all_cells};
use crate::cell_bound::has_eigenvalues_below;
use crate::field::{Field, Samples, SharedField};
use crate::{Error, Result};

/// By this share of the diagonal, Voigt's matrix may differ from its transpose.
const ASYMMETRY: f64 = 1e-6;

/// A matrix that is this near to being singular counts as such.
const SINGULAR: f64 = 1e-12;

/// The places in Voigt's order of the strains in the plane of x and y, and of the others.
const IN_PLANE: [usize; 3] = [0, 1, 5];
const OUT_OF_PLANE: [usize; 3] = [2, 3, 4];

const FLUID: &str = "which is a fluid; fluids and solids are not coupled, so use the scalar \
                     equation for a fluid alone";

#[derive(Clone, Copy, Debug, PartialEq)]
enum Form {
    Speeds,
    Young,
    Voigt,
}

/// A linear elastic material. Its stiffness must be positive definite, in all three dimensions.
#[derive(Clone)]
pub struct Solid {
    form: Form,
    /// The density comes first.
    parameters: Vec<SharedField>,
}

impl fmt::Debug for Solid {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let constants: Vec<_> = self.parameters.iter().map(|it| it.constant()).collect();
        f.debug_struct("Solid").field("form", &self.form).field("parameters", &constants).finish()
    }
}

impl Solid {
    /// An isotropic one, by the speeds of its P and S waves in the bulk.
    pub fn from_speeds(
        density: impl Field + Send + 'static,
        vp: impl Field + Send + 'static,
        vs: impl Field + Send + 'static,
    ) -> Self {
        Self { form: Form::Speeds, parameters: vec![Arc::new(density), Arc::new(vp), Arc::new(vs)] }
    }

    /// An isotropic one, by Young's modulus and Poisson's ratio.
    pub fn from_young(
        density: impl Field + Send + 'static,
        young: impl Field + Send + 'static,
        poisson: impl Field + Send + 'static,
    ) -> Self {
        Self { form: Form::Young, ..Self::from_speeds(density, young, poisson) }
    }

    /// Any, by the entries of Voigt's symmetric matrix, row after row.
    ///
    /// A 6 × 6 matrix has the order xx, yy, zz, yz, xz, xy. A 3 × 3 one, for triangles, has the
    /// order xx, yy, xy, and is taken as it is under plane strain and plane stress alike.
    pub fn from_voigt(
        density: impl Field + Send + 'static,
        entries: impl IntoIterator<Item = impl Field + Send + 'static>,
    ) -> Self {
        let mut parameters: Vec<SharedField> = vec![Arc::new(density)];
        parameters.extend(entries.into_iter().map(|entry| Arc::new(entry) as SharedField));
        Self { form: Form::Voigt, parameters }
    }
}

/// What is wrong with a material at some point: the words before its place, and those after.
type Fault = (String, String);

fn positive(name: &str, value: f64) -> Result<f64, Fault> {
    match value > 0.0 && value.is_normal() {
        true => Ok(value),
        false => Err((format!("{name} is {value}"), "but must be positive and finite".into())),
    }
}

/// The material of every cell.
pub(crate) struct Solids {
    list: Vec<Solid>,
    of_cell: Vec<u32>,
    dimension: usize,
    is_plane_stress: bool,
    /// The moduli of each material that is the same everywhere.
    uniform: Vec<Option<Vec<f64>>>,
    /// By material; and if one has any, by cell: the density and then the moduli.
    planes: Vec<Option<Planes>>,
    averaged: Vec<Box<[f64]>>,
}

impl Solids {
    /// `of_cell` gives each of the mesh's cells a place in the `list`.
    pub fn new(
        mesh: &Mesh,
        list: Vec<Solid>,
        of_cell: Vec<u32>,
        is_plane_stress: bool,
    ) -> Result<Self> {
        let dimension = mesh.dimension();
        if is_plane_stress && dimension != 2 {
            return Err(Error::model("plane stress needs a mesh of triangles or quadrilaterals"));
        }
        let planes = list.iter().map(|solid| Planes::of(&solid.parameters)).collect();
        let (uniform, averaged) = Default::default();
        let mut solids =
            Self { list, of_cell, dimension, is_plane_stress, uniform, planes, averaged };
        for (index, solid) in solids.list.iter().enumerate() {
            let count = solid.parameters.len() - 1;
            if solid.form == Form::Voigt && count != 36 && (count, dimension) != (9, 2) {
                let sizes =
                    if dimension == 2 { "3 × 3 or 6 × 6" } else { "6 × 6 in three dimensions" };
                let cause = format!("Voigt's matrix has {count} entries, but must be {sizes}");
                return Err(Error::Material { index, cause });
            }
            // A fault is reported when a cell is sampled, as that has a place.
            let values: Option<Vec<f64>> =
                solid.parameters.iter().map(|it| it.constant()).collect();
            let mut moduli = Vec::new();
            let is_uniform = values.is_some_and(|it| solids.push(solid, &it, &mut moduli).is_ok());
            solids.uniform.push(is_uniform.then_some(moduli));
        }
        if solids.planes.iter().any(Option::is_some) {
            solids.averaged = of_all_cells(mesh, &|cell| solids.average(mesh, cell))?;
        }
        Ok(solids)
    }

    fn average(&self, mesh: &Mesh, cell: usize) -> Result<Box<[f64]>> {
        let (index, dimension) = (self.index_of(cell as u32), self.dimension);
        let Some(planes) = &self.planes[index] else { return Ok(Box::default()) };
        let (solid, portions) = (&self.list[index], planes.portions(mesh, cell, index)?);
        let samples: Vec<_> = solid.parameters.iter().map(|it| portions.sample(it)).collect();
        let values = self.moduli_of(solid, &samples, &|fault, place| {
            located(index, fault, portions.centres[place])
        })?;
        let mut mean = vec![portions.mean(&samples[0])];
        let width = values.len() / portions.shares.len();
        backus::push_mean(&portions, CellModuli { dimension, width, values: &values }, &mut mean);
        Ok(mean.into())
    }

    pub fn dimension(&self) -> usize {
        self.dimension
    }

    pub(super) fn index_of(&self, cell: u32) -> usize {
        self.of_cell[cell as usize] as usize
    }

    /// The moduli of each material, if they are the same everywhere.
    pub(super) fn uniform(&self) -> impl Iterator<Item = Option<&[f64]>> {
        self.uniform.iter().map(Option::as_deref)
    }

    /// The entries that describe a material at one point.
    pub(super) fn width(&self, index: usize) -> usize {
        entry_count(
            self.dimension,
            self.list[index].form != Form::Voigt && self.planes[index].is_none(),
        )
    }

    fn runs<'a>(&self, cells: &'a [u32]) -> impl Iterator<Item = (usize, &'a [u32])> {
        let runs = cells.chunk_by(|&a, &b| self.index_of(a) == self.index_of(b));
        runs.map(|run| (self.index_of(run[0]), run))
    }

    /// ρ at the same points of each cell, one cell after another.
    pub(super) fn densities(
        &self,
        mesh: &Mesh,
        cells: &[u32],
        at: &[[f64; 4]],
    ) -> Result<Vec<f64>> {
        let mut densities = Vec::with_capacity(cells.len() * at.len());
        for (index, run) in self.runs(cells) {
            if self.planes[index].is_some() {
                let means = run.iter().map(|&cell| self.averaged[cell as usize][0]);
                densities.extend(means.flat_map(|mean| std::iter::repeat_n(mean, at.len())));
                continue;
            }
            let first = densities.len();
            densities.extend(sample(&self.list[index].parameters[0], mesh, run, at));
            for (place, &density) in densities[first..].iter().enumerate() {
                positive("the density", density)
                    .map_err(|fault| refusal(index, fault, mesh, run, at, place))?;
            }
        }
        Ok(densities)
    }

    /// Calls `visit` with each cell's place in `cells`, and its moduli at the points `at`.
    pub(super) fn visit_moduli(
        &self,
        mesh: &Mesh,
        cells: &[u32],
        at: &[[f64; 4]],
        visit: &mut dyn FnMut(usize, CellModuli<'_>),
    ) -> Result<()> {
        let mut places = 0..;
        for (index, run) in self.runs(cells) {
            let (dimension, width) = (self.dimension, self.width(index));
            let mut visit = |(values, place)| visit(place, CellModuli { dimension, width, values });
            if self.planes[index].is_some() {
                let means = run.iter().map(|&cell| &self.averaged[cell as usize][1..]);
                means.zip(&mut places).for_each(&mut visit);
                continue;
            }
            if let Some(values) = &self.uniform[index] {
                run.iter().map(|_| &values[..]).zip(&mut places).for_each(&mut visit);
                continue;
            }
            let solid = &self.list[index];
            let samples: Vec<_> =
                solid.parameters.iter().map(|it| sample(it, mesh, run, at)).collect();
            let refuse = |fault, place| refusal(index, fault, mesh, run, at, place);
            let moduli = self.moduli_of(solid, &samples, &refuse)?;
            moduli.chunks(width * at.len()).zip(&mut places).for_each(visit);
        }
        Ok(())
    }

    /// The moduli at each place of the parameters' samples.
    fn moduli_of(
        &self,
        solid: &Solid,
        samples: &[Vec<f64>],
        refuse: &dyn Fn(Fault, usize) -> Error,
    ) -> Result<Vec<f64>> {
        let (mut moduli, mut values) = (Vec::new(), Vec::new());
        for place in 0..samples[0].len() {
            values.clear();
            values.extend(samples.iter().map(|samples| samples[place]));
            self.push(solid, &values, &mut moduli).map_err(|fault| refuse(fault, place))?;
        }
        Ok(moduli)
    }

    /// Appends the moduli in the mesh's dimension, from the values of a material's parameters.
    fn push(&self, solid: &Solid, values: &[f64], moduli: &mut Vec<f64>) -> Result<(), Fault> {
        let density = positive("the density", values[0])?;
        let [lambda, mu] = match solid.form {
            Form::Speeds => lame_of_speeds(density, values[1], values[2])?,
            Form::Young => lame_of_young(values[1], values[2])?,
            Form::Voigt => return self.push_voigt(&values[1..], moduli),
        };
        positive("the shear modulus", mu)?;
        positive("the modulus of P waves", lambda + 2.0 * mu)?;
        let relief = if self.is_plane_stress { 2.0 * mu / (lambda + 2.0 * mu) } else { 1.0 };
        moduli.extend([relief * lambda, mu]);
        Ok(())
    }

    fn push_voigt(&self, given: &[f64], moduli: &mut Vec<f64>) -> Result<(), Fault> {
        let size = given.len().isqrt();
        let mut matrix = checked_voigt(given, size)?;
        let is_reduced = size == 6 && self.dimension == 2;
        // Under plane stress, the other strains follow from their stresses being zero.
        for pivot in OUT_OF_PLANE.into_iter().filter(|_| is_reduced && self.is_plane_stress) {
            let row = matrix[pivot];
            for (i, j) in (0..36).map(|place| (place / 6, place % 6)) {
                matrix[i][j] -= row[i] / row[pivot] * row[j];
            }
        }
        let kept = if is_reduced { &IN_PLANE[..] } else { &[0, 1, 2, 3, 4, 5][..size] };
        for (place, &i) in kept.iter().enumerate() {
            moduli.extend(kept[..=place].iter().map(|&j| matrix[i][j]));
        }
        Ok(())
    }
}

fn sample(field: &SharedField, mesh: &Mesh, cells: &[u32], at: &[[f64; 4]]) -> Vec<f64> {
    match field.constant() {
        Some(value) => vec![value; cells.len() * at.len()],
        None => Samples::from_inside(field, mesh, cells, at).values,
    }
}

/// For a fault at one `place` among the points `at` of all `cells`.
fn refusal(
    index: usize,
    fault: Fault,
    mesh: &Mesh,
    cells: &[u32],
    at: &[[f64; 4]],
    place: usize,
) -> Error {
    located(index, fault, mesh.point(cells[place / at.len()] as usize, &at[place % at.len()]))
}

fn located(index: usize, (before, after): Fault, point: [f64; 3]) -> Error {
    Error::Material { index, cause: format!("{before} at {}, {after}", describe(point)) }
}

fn lame_of_speeds(density: f64, vp: f64, vs: f64) -> Result<[f64; 2], Fault> {
    if vs == 0.0 {
        return Err(("vs is 0".into(), FLUID.into()));
    }
    let (vp, vs) = (positive("vp", vp)?, positive("vs", vs)?);
    if 0.75 * (vp / vs).powi(2) <= 1.0 {
        let rule = "but the stiffness must be positive definite, which takes vp > 1.155 vs";
        return Err((format!("vp is {vp} and vs is {vs}"), rule.into()));
    }
    let mu = density * vs * vs;
    Ok([density * vp * vp - 2.0 * mu, mu])
}

fn lame_of_young(young: f64, poisson: f64) -> Result<[f64; 2], Fault> {
    let mu = positive("Young's modulus", young)? / (2.0 + 2.0 * poisson);
    if !(poisson > -1.0 && poisson < 0.5) {
        let rule = "but the stiffness must be positive definite, which takes a ratio above −1 and \
                    below 0.5";
        return Err((format!("Poisson's ratio is {poisson}"), rule.into()));
    }
    Ok([2.0 * mu * poisson / (1.0 - 2.0 * poisson), mu])
}

/// The symmetric part of a matrix that is definite, and symmetric but for rounding.
fn checked_voigt(given: &[f64], size: usize) -> Result<[[f64; 6]; 6], Fault> {
    let entry = |i: usize, j: usize| given[i * size + j];
    let name = |i: usize, j: usize| {
        format!("row {}, column {} of Voigt's matrix is {}", i + 1, j + 1, entry(i, j))
    };
    let (mut matrix, mut negated, mut diagonal) = ([[0.0; 6]; 6], [0.0; 36], [0.0; 6]);
    for (i, j) in (0..size * size).map(|place| (place / size, place % size)) {
        let scale = entry(i, i).abs().sqrt() * entry(j, j).abs().sqrt();
        if !entry(i, j).is_finite() {
            return Err((name(i, j), "but must be finite".into()));
        } else if (entry(i, j) - entry(j, i)).abs() > ASYMMETRY * scale {
            return Err((name(i, j), format!("and {}, but it must be symmetric", name(j, i))));
        }
        matrix[i][j] = 0.5 * entry(i, j) + 0.5 * entry(j, i);
        (negated[i * size + j], diagonal[i]) = (-matrix[i][j], entry(i, i));
    }
    if entry(0, 0) > 0.0 && diagonal[2 + size / 6..].iter().all(|&shear| shear == 0.0) {
        return Err(("Voigt's matrix has no shear stiffness".into(), FLUID.into()));
    }
    if !has_eigenvalues_below(&mut negated, &diagonal[..size], -SINGULAR) {
        let rule = "but must be positive definite".into();
        return Err(("Voigt's matrix lets a strain have no energy, or less".into(), rule));
    }
    Ok(matrix)
}
