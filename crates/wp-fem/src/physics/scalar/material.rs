//! The coefficients m and s, and which cells have which.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use wp_mesh::vector::describe;
use wp_mesh::{Mesh, Space};

use super::layers::{Averaged, Layers};
use crate::average::{Planes, of_all_cells};
use crate::chunks::in_chunks;
use crate::discretisation::coefficient::Coefficient;
use crate::field::{Field, Samples, SharedField};
use crate::{Error, Result};

/// The coefficients of m u'' − ∇·(s ∇u). Both must be positive and finite.
#[derive(Clone)]
pub struct Material {
    is_acoustic: bool,
    parameters: [SharedField; 2],
}

impl fmt::Debug for Material {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let ([first, second], values) = (self.names(), self.constants());
        f.debug_struct("Material").field(first, &values[0]).field(second, &values[1]).finish()
    }
}

impl Material {
    /// m and s themselves.
    pub fn new(mass: impl Field + Send + 'static, stiffness: impl Field + Send + 'static) -> Self {
        Self { is_acoustic: false, parameters: [Arc::new(mass), Arc::new(stiffness)] }
    }

    /// m = 1/(ρc²) and s = 1/ρ, so that u is a pressure.
    pub fn acoustic(
        speed: impl Field + Send + 'static,
        density: impl Field + Send + 'static,
    ) -> Self {
        Self { is_acoustic: true, ..Self::new(speed, density) }
    }

    fn names(&self) -> [&'static str; 2] {
        if self.is_acoustic { ["speed", "density"] } else { ["mass", "stiffness"] }
    }

    fn constants(&self) -> [Option<f64>; 2] {
        self.parameters.each_ref().map(|parameter| parameter.constant())
    }
}

fn is_positive(value: f64) -> bool {
    value > 0.0 && value.is_normal()
}

#[derive(Clone, Copy)]
pub(super) enum Quantity {
    Mass,
    Stiffness,
    /// √(ms).
    Admittance,
}

impl Quantity {
    fn of(self, m: f64, s: f64) -> f64 {
        match self {
            Self::Mass => m,
            Self::Stiffness => s,
            Self::Admittance => m.sqrt() * s.sqrt(),
        }
    }
}

/// One quantity of one material; NaN where a parameter is not positive.
struct Derived<'a>(&'a Material, Quantity);

impl Derived<'_> {
    fn value(&self, first: f64, second: f64) -> f64 {
        match (self.0.is_acoustic, self.1) {
            _ if !(is_positive(first) && is_positive(second)) => f64::NAN,
            (false, quantity) => quantity.of(first, second),
            (true, Quantity::Mass) => 1.0 / (second * first * first),
            (true, Quantity::Stiffness) => 1.0 / second,
            (true, Quantity::Admittance) => 1.0 / (second * first),
        }
    }

    fn uses(&self, parameter: usize) -> bool {
        match self.1 {
            Quantity::Mass => parameter == 0 || self.0.is_acoustic,
            Quantity::Stiffness => parameter == 1,
            Quantity::Admittance => true,
        }
    }

    fn parameter(&self, parameter: usize) -> &dyn Field {
        if self.uses(parameter) { &*self.0.parameters[parameter] } else { &1.0 }
    }

    /// Why the quantity is unusable at a point.
    fn explain(&self, point: [f64; 3]) -> String {
        let samples = [0, 1].map(|which| Samples::at_points(self.parameter(which), vec![point]));
        let place = describe(point);
        match (0..2).find(|&which| !is_positive(samples[which].values[0])) {
            Some(which) => format!(
                "the {} is {} at {place}, but must be positive and finite",
                self.0.names()[which],
                samples[which].values[0]
            ),
            None => format!("the material is out of range at {place}"),
        }
    }
}

impl Field for Derived<'_> {
    fn sample(&self, points: &[[f64; 3]], values: &mut [f64]) {
        let mut second = vec![0.0; values.len()];
        self.parameter(0).sample(points, values);
        self.parameter(1).sample(points, &mut second);
        values
            .iter_mut()
            .zip(second)
            .for_each(|(first, second)| *first = self.value(*first, second));
    }

    fn constant(&self) -> Option<f64> {
        Some(self.value(self.parameter(0).constant()?, self.parameter(1).constant()?))
    }
}

/// The material of every cell.
pub(super) struct Materials {
    /// The default comes last.
    list: Vec<Material>,
    of_cell: Vec<u32>,
    /// By material; and if one has any, by cell.
    planes: Vec<Option<Planes>>,
    averaged: Vec<Averaged>,
}

impl Materials {
    /// A cell whose index is beyond the `list` gets m = s = 1.
    pub fn new(mesh: &Mesh, mut list: Vec<Material>, of_cell: Vec<u32>) -> Result<Self> {
        list.push(Material::new(1.0, 1.0));
        let planes = list.iter().map(|material| Planes::of(&material.parameters)).collect();
        let mut materials = Self { list, of_cell, planes, averaged: Vec::new() };
        if materials.planes.iter().any(Option::is_some) {
            materials.averaged = of_all_cells(mesh, &|cell| materials.average(mesh, cell))?;
        }
        Ok(materials)
    }

    pub fn index_of(&self, cell: usize) -> usize {
        self.of_cell[cell] as usize
    }

    pub fn is_averaged(&self) -> bool {
        !self.averaged.is_empty()
    }

    pub fn detail(&self, cell: usize) -> f64 {
        let [first, second] = &self.list[self.index_of(cell)].parameters;
        first.detail().min(second.detail())
    }

    pub fn is_uniform(&self, cell: usize) -> bool {
        self.list[self.index_of(cell)].constants().iter().all(Option::is_some)
    }

    fn average(&self, mesh: &Mesh, cell: usize) -> Result<Averaged> {
        let index = self.index_of(cell);
        let Some(planes) = &self.planes[index] else { return Ok(Averaged::UNIT) };
        let (material, portions) = (&self.list[index], planes.portions(mesh, cell, index)?);
        let [first, second] = material.parameters.each_ref().map(|it| portions.sample(it));
        let [m, s] = [Quantity::Mass, Quantity::Stiffness].map(|quantity| {
            let field = Derived(material, quantity);
            let values =
                Vec::from_iter(first.iter().zip(&second).map(|(&a, &b)| field.value(a, b)));
            match values.iter().position(|&value| !is_positive(value)) {
                Some(at) => Err(Error::Material {
                    index,
                    cause: Derived(material, Quantity::Admittance).explain(portions.centres[at]),
                }),
                None => Ok(values),
            }
        });
        Ok(Averaged::new(&portions, &m?, &s?))
    }

    /// Those of one of the mesh's cells.
    pub fn layers(&self, cell: usize) -> Layers {
        self.averaged.get(cell).map_or(Layers::NONE, |averaged| averaged.layers)
    }

    /// Those of the cell at each position. It is empty if no cell has any.
    pub fn all_layers(&self, space: &Space) -> Vec<Layers> {
        if self.averaged.iter().all(|averaged| averaged.layers.speed_ratio == 1.0) {
            return Vec::new();
        }
        space.cell_order().iter().map(|&cell| self.layers(cell as usize)).collect()
    }

    /// A quantity at the same points of each cell, one cell after another. It holds across any layers.
    pub fn sample(
        &self,
        quantity: Quantity,
        mesh: &Mesh,
        cells: &[u32],
        at: &[[f64; 4]],
    ) -> Result<Vec<f64>> {
        let mut values = Vec::with_capacity(cells.len() * at.len());
        for run in cells.chunk_by(|&a, &b| self.of_cell[a as usize] == self.of_cell[b as usize]) {
            let index = self.of_cell[run[0] as usize] as usize;
            if self.planes[index].is_some() {
                for Averaged { mass, stiffness, .. } in
                    run.iter().map(|&it| self.averaged[it as usize])
                {
                    values.extend(std::iter::repeat_n(quantity.of(mass, stiffness), at.len()));
                }
                continue;
            }
            let field = Derived(&self.list[index], quantity);
            if let Some(value) = field.constant().filter(|&value| is_positive(value)) {
                values.extend(std::iter::repeat_n(value, run.len() * at.len()));
                continue;
            }
            let samples = Samples::from_inside(&field, mesh, run, at);
            if let Some((point, _)) = samples.first_not(is_positive) {
                return Err(Error::Material { index, cause: field.explain(point) });
            }
            values.extend(samples.values);
        }
        Ok(values)
    }

    /// A quantity at the same points of every cell, kept as one number where it does not vary.
    pub fn tabulate(
        &self,
        quantity: Quantity,
        space: &Space,
        at: &[[f64; 4]],
    ) -> Result<Coefficient> {
        let cells = space.cell_order();
        let constant =
            |material| Derived(material, quantity).constant().filter(|&x| is_positive(x));
        let constants: Option<Vec<f64>> = self.list.iter().map(constant).collect();
        if let Some(constants) = constants.filter(|_| self.averaged.is_empty()) {
            let values = cells.iter().map(|&cell| constants[self.of_cell[cell as usize] as usize]);
            return Ok(Coefficient::from_constants(values.collect()));
        }
        let mut table = Coefficient::default();
        let sample = |chunk: Range<usize>| self.sample(quantity, space.mesh(), &cells[chunk], at);
        in_chunks(cells.len(), &sample, &mut |_, values| {
            values.chunks(at.len()).for_each(|cell| table.push(cell));
        })?;
        Ok(table)
    }
}
