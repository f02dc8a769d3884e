//! The damping of sponge layers and of walls with an impedance.

use std::collections::BTreeMap;
use std::ops::Range;

use wp_mesh::team::Interface;
use wp_mesh::vector::describe;
use wp_mesh::{Face, Space};

use super::boundary::{Boundary, Kind};
use super::coefficient::CellCoefficient;
use super::measure::{weigh_cell, weigh_face};
use super::physics::Physics;
use super::rule::Rule;
use crate::chunks::in_chunks;

use crate::field::{Samples, SharedField};
use crate::tensor::Tensor;
use crate::{Error, Result};

/// ∫ c φᵢ φⱼ over one cell or facet.
struct Term {
    position: u32,
    /// Its row and column among the components; none if it damps each alike.
    components: Option<[u8; 2]>,
    /// Which of the rules, and where c at its points starts.
    rule: u8,
    start: usize,
    size: f64,
}

pub(super) struct Damping {
    /// For each facet if there are walls, and then for the cell.
    rules: Vec<Rule>,
    /// Sorted by position.
    terms: Vec<Term>,
    values: Vec<f64>,
}

impl Damping {
    pub fn new(
        space: &Space,
        physics: &dyn Physics,
        boundaries: &[Boundary],
        sponges: &[SharedField],
        degree: usize,
    ) -> Result<Self> {
        let basis = space.basis();
        let has_walls = boundaries.iter().any(|it| matches!(it.kind, Kind::Impedance(_)));
        let facets = if has_walls { basis.shape().side_count(basis.dimension()) } else { 0 };
        let walls = (0..facets).map(|number| Rule::of_wall(basis, number, degree));
        let rules = walls.chain([Rule::of_mass(basis, degree)]).collect();
        let mut damping = Self { rules, terms: Vec::new(), values: Vec::new() };
        for boundary in boundaries {
            let Kind::Impedance(impedance) = boundary.kind else { continue };
            for &face in &boundary.faces {
                damping.add_wall(space, physics, face, impedance)?;
            }
        }
        for (index, rate) in sponges.iter().enumerate() {
            damping.add_sponge(space, physics, index, rate)?;
        }
        damping.terms.sort_by_key(|term| term.position);
        damping.values.shrink_to_fit();
        Ok(damping)
    }

    fn add_wall(&mut self, space: &Space, physics: &dyn Physics, face: Face, z: f64) -> Result<()> {
        let (mesh, rule) = (space.mesh(), space.mesh().shape().side_number(face));
        let at = &self.rules[rule].points;
        let mut admittance = physics.admittance(mesh, face, at)?;
        let size = weigh_face(mesh, face, at, &mut admittance);
        for (entry, values) in admittance.chunks(at.len()).enumerate() {
            if values.iter().any(|&value| value != 0.0) {
                let components = [entry / physics.components(), entry % physics.components()];
                self.terms.push(Term {
                    position: space.position_of_cell(face.cell()) as u32,
                    rule: rule as u8,
                    components: Some(components.map(|component| component as u8)),
                    start: self.values.len(),
                    size,
                });
                self.values.extend(values.iter().map(|admittance| admittance / z));
            }
        }
        Ok(())
    }

    /// The walls' C at each node of a lumped element. The sums follow the mesh's own order, so that
    /// the frames of a checkpoint do not depend on the order in memory.
    pub fn blocks(&self, space: &Space, shared: Option<&Interface>) -> BTreeMap<u32, Tensor> {
        let (mut blocks, mut local) = (BTreeMap::new(), vec![0.0; space.basis().len()]);
        for term in &self.terms {
            let Some([row, column]) = term.components else { continue };
            let (rule, c) = self.integrand(term);
            rule.write_load(term.size, c, &mut local);
            let nodes = space.nodes_at(term.position as usize).iter().zip(&local);
            for (&node, value) in nodes.filter(|it| *it.1 != 0.0) {
                blocks.entry(node).or_insert([[0.0; 3]; 3])[usize::from(row)]
                    [usize::from(column)] += value;
            }
        }
        let Some(shared) = shared else { return blocks };
        for (row, column) in (0..9).map(|entry| (entry / 3, entry % 3)) {
            let entry = |node: &u32| blocks.get(node).map_or(0.0, |block| block[row][column]);
            let totals = shared.totals(&Vec::from_iter(shared.items().iter().map(entry)));
            for (&node, total) in shared.items().iter().zip(totals) {
                if total != 0.0 || blocks.contains_key(&node) {
                    blocks.entry(node).or_default()[row][column] = total;
                }
            }
        }
        blocks
    }

    fn integrand(&self, term: &Term) -> (&Rule, CellCoefficient<'_>) {
        let rule = &self.rules[usize::from(term.rule)];
        (rule, CellCoefficient::AtPoints(&self.values[term.start..][..rule.points.len()]))
    }

    fn add_sponge(
        &mut self,
        space: &Space,
        physics: &dyn Physics,
        index: usize,
        rate: &SharedField,
    ) -> Result<()> {
        let (mesh, cells, rule) = (space.mesh(), space.cell_order(), self.rules.len() - 1);
        let at = &self.rules[rule].points;
        let sample = |chunk: Range<usize>| {
            let rates = Samples::from_inside(rate, mesh, &cells[chunk.clone()], at);
            if let Some((point, rate)) = rates.first_not(|rate| rate >= 0.0 && rate.is_finite()) {
                let place = describe(point);
                let cause =
                    format!("the rate is {rate} at {place}, but must be finite and not negative");
                return Err(Error::Sponge { index, cause });
            }
            let masses = physics.sample_mass(mesh, &cells[chunk], at)?;
            Ok(rates.values.iter().zip(masses).map(|(rate, mass)| rate * mass).collect::<Vec<_>>())
        };
        in_chunks(cells.len(), &sample, &mut |chunk, mut values| {
            for (position, values) in chunk.zip(values.chunks_mut(at.len())) {
                if values.iter().any(|&value| value > 0.0) {
                    let size = weigh_cell(mesh, cells[position] as usize, at, values);
                    let (position, rule, start) = (position as u32, rule as u8, self.values.len());
                    self.terms.push(Term { position, components: None, rule, start, size });
                    self.values.extend_from_slice(values);
                }
            }
        })
    }

    /// The positions of the cells that have any, in increasing order.
    pub fn positions(&self) -> impl Iterator<Item = usize> {
        self.terms.chunk_by(|a, b| a.position == b.position).map(|same| same[0].position as usize)
    }

    /// Calls `visit` with the rule, size, coefficient and pair of components of each of a cell's terms.
    pub fn for_each_term(
        &self,
        position: usize,
        components: usize,
        mut visit: impl FnMut(&Rule, f64, CellCoefficient<'_>, [usize; 2]),
    ) {
        let first = self.terms.partition_point(|term| (term.position as usize) < position);
        for term in self.terms[first..].iter().take_while(|it| it.position as usize == position) {
            let (rule, c) = self.integrand(term);
            match term.components {
                Some(pair) => visit(rule, term.size, c, pair.map(usize::from)),
                None => (0..components).for_each(|each| visit(rule, term.size, c, [each; 2])),
            }
        }
    }
}
