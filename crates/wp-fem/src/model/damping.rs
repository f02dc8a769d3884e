//! The damping of sponge layers and of walls with an impedance.

use std::ops::Range;

use wp_mesh::vector::describe;
use wp_mesh::{Face, Space};

use super::boundary::{Boundary, Kind};
use super::field::{Samples, SharedField, in_batches};
use super::material::{Materials, Quantity};
use super::rule::{Rule, opposite_corner};
use crate::coefficient::CellCoefficient;
use crate::{Error, Result};

/// ∫ c φᵢ φⱼ over one cell or facet.
struct Term {
    position: u32,
    /// Which of the rules, and where c at its points starts.
    rule: u32,
    start: usize,
    size: f64,
}

pub(super) struct Damping {
    /// For the facet opposite each corner, and then for the cell.
    rules: Vec<Rule>,
    /// Sorted by position.
    terms: Vec<Term>,
    values: Vec<f64>,
}

impl Damping {
    pub fn new(
        space: &Space,
        materials: &Materials,
        boundaries: &[Boundary],
        sponges: &[SharedField],
        degree: usize,
    ) -> Result<Self> {
        let basis = space.basis();
        let walls = (0..=basis.dimension()).map(|corner| Rule::of_wall(basis, corner, degree));
        let rules = walls.chain([Rule::of_mass(basis, degree)]).collect();
        let mut damping = Self { rules, terms: Vec::new(), values: Vec::new() };
        for boundary in boundaries {
            let Kind::Impedance(impedance) = boundary.kind else { continue };
            for &face in &boundary.faces {
                damping.add_wall(space, materials, face, impedance)?;
            }
        }
        for (index, rate) in sponges.iter().enumerate() {
            damping.add_sponge(space, materials, index, rate)?;
        }
        damping.terms.sort_by_key(|term| term.position);
        damping.values.shrink_to_fit();
        Ok(damping)
    }

    fn add_wall(&mut self, space: &Space, materials: &Materials, face: Face, z: f64) -> Result<()> {
        let (mesh, rule) = (space.mesh(), opposite_corner(face));
        let at = &self.rules[rule].points;
        let admittance = materials.sample(Quantity::Admittance, mesh, &[face.cell() as u32], at)?;
        self.terms.push(Term {
            position: space.position_of_cell(face.cell()) as u32,
            rule: rule as u32,
            start: self.values.len(),
            size: mesh.face_size(face),
        });
        self.values.extend(admittance.iter().map(|admittance| admittance / z));
        Ok(())
    }

    fn add_sponge(
        &mut self,
        space: &Space,
        materials: &Materials,
        index: usize,
        rate: &SharedField,
    ) -> Result<()> {
        let (mesh, cells, rule) = (space.mesh(), space.cell_order(), self.rules.len() - 1);
        let at = &self.rules[rule].points;
        let sample = |batch: Range<usize>| {
            let rates = Samples::from_inside(rate, mesh, &cells[batch.clone()], at);
            if let Some((point, rate)) = rates.first_not(|rate| rate >= 0.0 && rate.is_finite()) {
                let place = describe(point);
                let cause =
                    format!("the rate is {rate} at {place}, but must be finite and not negative");
                return Err(Error::Sponge { index, cause });
            }
            let masses = materials.sample(Quantity::Mass, mesh, &cells[batch], at)?;
            Ok(rates.values.iter().zip(masses).map(|(rate, mass)| rate * mass).collect::<Vec<_>>())
        };
        in_batches(cells.len(), sample, |batch, values| {
            for (position, values) in batch.zip(values.chunks(at.len())) {
                if values.iter().any(|&value| value > 0.0) {
                    let size = mesh.geometry(cells[position] as usize).size();
                    let (position, rule, start) = (position as u32, rule as u32, self.values.len());
                    self.terms.push(Term { position, rule, start, size });
                    self.values.extend(values);
                }
            }
        })
    }

    /// The positions of the cells that have any, in increasing order.
    pub fn positions(&self) -> impl Iterator<Item = usize> {
        self.terms.chunk_by(|a, b| a.position == b.position).map(|same| same[0].position as usize)
    }

    /// The rule, size and coefficient of each term of one cell.
    pub fn terms(
        &self,
        position: usize,
    ) -> impl Iterator<Item = (&Rule, f64, CellCoefficient<'_>)> {
        let first = self.terms.partition_point(|term| (term.position as usize) < position);
        let own =
            self.terms[first..].iter().take_while(move |term| term.position as usize == position);
        own.map(|term| {
            let rule = &self.rules[term.rule as usize];
            let values = &self.values[term.start..][..rule.points.len()];
            (rule, term.size, CellCoefficient::AtPoints(values))
        })
    }
}
