//! The stiffness of all cells: their moduli, their matrices, and the choice of each block's kernel.

use std::ops::Range;
use std::sync::Arc;

use wp_mesh::Space;
use wp_mesh::vector::{dot, scaled};

use super::kernels::{ByModes, ByTable, rows};
use super::moduli::{CellModuli, Moduli, eigenvalue_ceiling, packed, strains};
use super::reference::{BASIS_ORDER, Reference, duals};
use super::solid::Solids;
use crate::Result;
use crate::cell_bound::StiffnessBounds;
use crate::chunks::in_chunks;
use crate::discretisation::rule::{self, add_scaled};
use crate::discretisation::shapes::strain_geometries;
use crate::frames::mirror;
use crate::matrix_free::{BlockKernel, Chains, Draft, KernelSource, in_batches};
use crate::physics::spectral::{self, Law, Medium};
use crate::tensor::{Tensor, combine, times};

/// Where a cell's numbers are: ρc² of its slowest and its fastest wave, and then its moduli.
#[derive(Clone, Copy)]
struct Record {
    start: usize,
    width: u32,
    points: u32,
}

pub(super) struct Stiffness {
    dimension: usize,
    /// A spectral element has none.
    reference: Option<Arc<Reference>>,
    /// By position. The cells of a uniform material share their numbers.
    records: Vec<Record>,
    numbers: Vec<f64>,
}

impl Stiffness {
    pub fn new(space: &Space, solids: &Solids) -> Result<Self> {
        let (cells, dimension) = (space.cell_order(), solids.dimension());
        let (basis, mut numbers) = (space.basis(), Vec::new());
        let reference = basis.line().is_none().then(|| Arc::new(Reference::new(basis)));
        let (points, weights) = match &reference {
            Some(reference) => (reference.rule.points(), reference.rule.weights()),
            None => (basis.nodes(), basis.lumped_weights().unwrap_or_default()),
        };
        let shared: Vec<Option<Record>> = (solids.uniform())
            .map(|values| {
                let (start, width) = (numbers.len(), values?.len());
                push(CellModuli { dimension, width, values: values? }, &[], &mut numbers);
                Some(Record { start, width: width as u32, points: 1 })
            })
            .collect();
        // For each cell that shares none: the count of its points, and its numbers.
        let sample = |chunk: Range<usize>| {
            let (cells, mut own) = (&cells[chunk], Vec::new());
            solids.visit_moduli(space.mesh(), cells, points, &mut |place, moduli| {
                if shared[solids.index_of(cells[place])].is_none() {
                    let count = own.len();
                    own.push(0.0);
                    own[count] = push(moduli, weights, &mut own) as f64;
                }
            })?;
            Ok(own)
        };
        let mut records = Vec::with_capacity(cells.len());
        in_chunks(cells.len(), &sample, &mut |chunk, own| {
            let mut own = own.into_iter();
            records.extend(cells[chunk].iter().map(|&cell| solids.index_of(cell)).map(|index| {
                shared[index].unwrap_or_else(|| {
                    let (start, width) = (numbers.len(), solids.width(index));
                    let points = own.next().map_or(0, |count| count as usize);
                    numbers.extend(own.by_ref().take(2 + points * width));
                    Record { start, width: width as u32, points: points as u32 }
                })
            }));
        })?;
        numbers.shrink_to_fit();
        Ok(Self { dimension, reference, records, numbers })
    }

    fn moduli(&self, position: usize) -> CellModuli<'_> {
        let Record { start, width, points } = self.records[position];
        let values = &self.numbers[start + 2..][..(width * points) as usize];
        CellModuli { dimension: self.dimension, width: width as usize, values }
    }

    /// ρc² of the slowest and of the fastest wave in a cell's mean material.
    pub fn wave_moduli(&self, position: usize) -> [f64; 2] {
        [0, 1].map(|which| self.numbers[self.records[position].start + which])
    }

    pub fn write_matrix(&self, space: &Space, position: usize, out: &mut [f64]) {
        let Some(reference) = &self.reference else {
            return spectral::write_matrix(space, self, position, out);
        };
        let (moduli, width) = (self.moduli(position), reference.nodes * self.dimension);
        out.fill(0.0);
        if moduli.points() == 1 && !space.is_curved_at(position) {
            self.combine_products(reference, space, position, moduli.at(0), out);
        } else {
            self.integrate(reference, space, position, moduli, out);
        }
        mirror(out, width);
    }

    /// The upper triangle, for a straight cell of one material.
    fn combine_products(
        &self,
        reference: &Reference,
        space: &Space,
        position: usize,
        law: Moduli<'_>,
        out: &mut [f64],
    ) {
        let (geometry, d, nodes) = (space.geometry_at(position), self.dimension, reference.nodes);
        let duals = duals(&geometry, d, BASIS_ORDER);
        for c in 0..d {
            let stresses = duals.map(|dual| law.stress_of(c, scaled(dual, geometry.size())));
            for e in 0..d {
                let weights = stresses.map(|stress| times(&duals, stress[e]));
                for i in 0..nodes {
                    let row = &mut out[(i * d + c) * nodes * d + e..];
                    for j in i..nodes {
                        let products = reference.products[i * nodes + j].as_flattened();
                        row[j * d] = rule::dot(weights.as_flattened(), products);
                    }
                }
            }
        }
    }

    /// The upper triangle, for any cell.
    fn integrate(
        &self,
        reference: &Reference,
        space: &Space,
        position: usize,
        moduli: CellModuli<'_>,
        out: &mut [f64],
    ) {
        let (d, nodes, mut gradients) = (self.dimension, reference.nodes, Vec::new());
        let geometries = strain_geometries(space, position, &reference.sampler);
        let points = reference.at_points.chunks(nodes).zip(geometries.iter().cycle());
        for (point, (slopes, geometry)) in points.enumerate() {
            let duals = duals(geometry, d, BASIS_ORDER);
            gradients.clear();
            gradients.extend(slopes.iter().map(|&slopes| combine(&duals, slopes)));
            for (dof, row) in out.chunks_exact_mut(nodes * d).enumerate() {
                let gradient = scaled(gradients[dof / d], geometry.size());
                let stress = moduli.at(point).stress_of(dof % d, gradient);
                for (sums, &other) in row.chunks_exact_mut(d).zip(&gradients).skip(dof / d) {
                    add_scaled(sums, 1.0, &times(&stress, other));
                }
            }
        }
    }

    /// The energy is at most a ceiling of the moduli times |∇u|², and that is at most the largest
    /// eigenvalue of the duals' Gram matrix times the squared slopes.
    pub fn bounds(&self, space: &Space, weights: &[f64]) -> StiffnessBounds {
        let Some(reference) = &self.reference else { return spectral::bounds(space, self) };
        let of_cell = |position: usize| {
            let (geometry, moduli) = (space.geometry_at(position), self.moduli(position));
            let duals = duals(&geometry, self.dimension, BASIS_ORDER);
            let ceilings = (0..moduli.points()).map(|point| moduli.at(point).ceiling());
            eigenvalue_ceiling(self.dimension, &|a, b| geometry.size() * dot(duals[a], duals[b]))
                * ceilings.fold(0.0, f64::max)
        };
        let constant = reference.largest_eigenvalue(weights) * (1.0 + 1e-6);
        StiffnessBounds { constant, of_cells: (0..self.records.len()).map(of_cell).collect() }
    }

    /// Those of each of so many `points`, in the chains' order of corners if `is_walked`.
    fn add_factors(
        &self,
        draft: &mut Draft<'_>,
        is_walked: bool,
        is_isotropic: bool,
        points: usize,
    ) {
        let (space, links, first, d) =
            (draft.space, draft.links, draft.positions.start, self.dimension);
        let (rows, strains) = (rows(d, is_isotropic), strains(d).len());
        draft.add_factors(rows * points, |position, mut column| {
            let geometry = space.geometry_at(position);
            let order = if is_walked { links[position - first].corners } else { BASIS_ORDER };
            let duals = duals(&geometry, d, order);
            for point in 0..points {
                let (law, mut root) = (self.moduli(position).at(point), geometry.size().sqrt());
                let mut set = |row: usize, factor: f64| column.set(point * rows + row, factor);
                if let Some([lambda, mu]) = law.lame().filter(|_| is_isotropic) {
                    root *= mu.sqrt();
                    set(d * d, lambda / mu);
                } else {
                    (0..strains).for_each(|i| {
                        (0..=i).for_each(|j| set(d * d + packed(i, j), law.voigt(i, j)));
                    });
                }
                (0..d * d).for_each(|row| set(row, root * duals[row / d][row % d]));
            }
        });
    }
}

/// Appends a cell's numbers, and returns for how many points. One stands for all that are equal.
fn push(moduli: CellModuli<'_>, weights: &[f64], numbers: &mut Vec<f64>) -> usize {
    let (first, points) = (moduli.at(0), moduli.values.chunks(moduli.width));
    if points.clone().all(|entries| entries == first.entries) {
        numbers.extend(first.wave_moduli().iter().chain(first.entries));
        return 1;
    }
    let mut mean = vec![0.0; moduli.width];
    points.zip(weights).for_each(|(entries, &weight)| add_scaled(&mut mean, weight, entries));
    numbers.extend(Moduli { entries: &mean, ..first }.wave_moduli().iter().chain(moduli.values));
    moduli.points()
}

impl KernelSource for Stiffness {
    fn factors_per_cell(&self) -> usize {
        let first = self.moduli(0);
        let per_point = if self.reference.is_some() {
            rows(self.dimension, first.is_isotropic())
        } else {
            first.width
        };
        per_point * first.points()
    }

    fn kernel(&self, mut draft: Draft<'_>) -> BlockKernel {
        let Some(reference) = self.reference.clone() else { return spectral::kernel(draft, self) };
        let cells = draft.positions.clone().map(|position| self.moduli(position));
        let is_isotropic = cells.clone().all(CellModuli::is_isotropic);
        let points = cells.map(CellModuli::points).max().unwrap_or(1);
        // Each walk is much code, so only the elements that spend their time here have one.
        let element = draft.space.element();
        let has_walk = element.is_lumped() && (is_isotropic || element.degree() == 2);
        let chains = Chains::of(&draft).filter(|_| has_walk && points == 1);
        self.add_factors(&mut draft, chains.is_some(), is_isotropic, points);
        let (rows, varies) = (rows(self.dimension, is_isotropic) * points, points > 1);
        match (chains, self.dimension, element.degree(), is_isotropic) {
            (Some(chains), 2, 1, _) => chains.walk::<3, 1, 2, _>(draft, ByModes::<3, 1, true>),
            (Some(chains), 2, _, true) => chains.walk::<3, 3, 2, _>(draft, ByModes::<3, 3, true>),
            (Some(chains), 2, _, false) => chains.walk::<3, 3, 2, _>(draft, ByModes::<3, 3, false>),
            (Some(chains), _, 1, _) => chains.walk::<4, 1, 3, _>(draft, ByModes::<4, 1, true>),
            (Some(chains), _, _, true) => chains.walk::<4, 4, 3, _>(draft, ByModes::<4, 4, true>),
            (Some(chains), _, _, false) => chains.walk::<4, 4, 3, _>(draft, ByModes::<4, 4, false>),
            (None, 2, ..) => {
                in_batches(draft, rows, ByTable::<2> { reference, is_isotropic, varies })
            }
            (None, ..) => in_batches(draft, rows, ByTable::<3> { reference, is_isotropic, varies }),
        }
    }
}

impl Medium for Stiffness {
    fn components(&self) -> usize {
        self.dimension
    }

    fn stress(&self, position: usize, node: usize, component: usize, gradient: [f64; 3]) -> Tensor {
        self.moduli(position).at(node).stress_of(component, gradient)
    }

    fn ceiling(&self, position: usize, node: usize) -> f64 {
        self.moduli(position).at(node).ceiling()
    }

    fn law(&self, position: usize) -> (Law, bool) {
        let moduli = self.moduli(position);
        (if moduli.is_isotropic() { Law::Isotropic } else { Law::Anisotropic }, moduli.points() > 1)
    }

    fn number(&self, law: Law, position: usize, node: usize, place: usize) -> f64 {
        let own = self.moduli(position).at(node);
        if law == Law::Isotropic || own.lame().is_none() {
            return own.entries[place];
        }
        let row = (0..6).rfind(|&row| packed(row, 0) <= place).unwrap_or(0);
        own.voigt(row, place - packed(row, 0))
    }
}
