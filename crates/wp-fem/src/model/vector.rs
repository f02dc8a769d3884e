//! What only a model with several components has: directions, moments, and turned nodes.

use sprs::{CsMat, TriMat};
use wp_mesh::vector::describe;

use super::Model;
use crate::dofs::Direction;
use crate::field::Field;
use crate::tensor::{AXES, Tensor, combine, times};
use crate::{Error, Operator, Result, Weights};

impl Model {
    /// The components of u: one for the scalar equation, and one for each dimension of a solid.
    pub fn components(&self) -> usize {
        self.discretisation.dofs.components()
    }

    /// The same model, in which a field f stands for the vector f × `direction`: in sources, fluxes,
    /// projections and, along an axis, lifts. Probes and functions read u · `direction`.
    ///
    /// A model starts along x.
    #[must_use]
    pub fn along(&self, mut direction: [f64; 3]) -> Self {
        direction[self.components()..].fill(0.0);
        Self { direction: Direction::Along(direction), ..self.clone() }
    }

    /// The same along the boundary's outward normal, for fluxes and lifts. A flux is then minus a
    /// pressure. What has no boundary fails or panics.
    #[must_use]
    pub fn along_normal(&self) -> Self {
        Self { direction: Direction::Normal, ..self.clone() }
    }

    pub(super) fn check_components(&self, given: usize) -> Result<()> {
        match self.components() {
            components if components == given => Ok(()),
            components => Err(Error::model(format!("u has {components} components, not {given}"))),
        }
    }

    pub(super) fn vector(&self) -> [f64; 3] {
        match self.direction {
            Direction::Along(vector) => vector,
            Direction::Normal => panic!("only a boundary has a normal"),
        }
    }

    /// The non-zeros of the load of the force −∇·(`moment` δ(x − `point`)). The identity is an
    /// explosion.
    ///
    /// # Errors
    /// If the model is scalar, the point is outside the mesh, or the load reaches no unknown.
    pub fn point_moment(
        &self,
        point: [f64; 3],
        moment: [[f64; 3]; 3],
    ) -> Result<Vec<(usize, f64)>> {
        let load = self.discretisation.point_moment(point, self.checked(&moment)?)?;
        if !self.discretisation.team().any(!load.is_empty()) {
            let place = describe(point);
            return Err(Error::model(format!("the moment at {place} puts no load on any unknown")));
        }
        Ok(load)
    }

    /// The load of the force −∇·(`moment` × `density`).
    ///
    /// # Errors
    /// If the model is scalar, or the density is not finite.
    pub fn moment_source(&self, density: &dyn Field, moment: [[f64; 3]; 3]) -> Result<Vec<f64>> {
        self.discretisation.moment_source(density, self.checked(&moment)?)
    }

    fn checked<'a>(&self, moment: &'a Tensor) -> Result<&'a Tensor> {
        match self.components() {
            1 => Err(Error::model("a moment tensor needs an elastic model")),
            _ => Ok(moment),
        }
    }

    /// ∫ m φᵢ, the load of a unit acceleration of the whole model, fixed nodes included.
    pub fn inertia(&self) -> Vec<f64> {
        self.discretisation.inertia(self.vector())
    }

    /// Takes a vector on the unknowns to the *plain* ones, in place.
    ///
    /// Plain unknowns are displacements along the axes, or on a slanted side that slides along its
    /// [tangents](Self::plain_directions). The unknowns differ from them only at those nodes of a
    /// lumped element's absorbing sides where C would otherwise not be diagonal.
    pub fn turn_to_plain(&self, vector: &mut [f64]) {
        self.turn(vector, combine);
    }

    /// The inverse of [`turn_to_plain`](Self::turn_to_plain).
    pub fn turn_from_plain(&self, vector: &mut [f64]) {
        self.turn(vector, times);
    }

    fn turn(&self, vector: &mut [f64], map: fn(&Tensor, [f64; 3]) -> [f64; 3]) {
        assert_eq!(vector.len(), self.unknowns(), "one value for each unknown");
        for (unknowns, turn) in self.turns() {
            let turned = map(turn, unknowns.map(|it| it.map_or(0.0, |unknown| vector[unknown])));
            for (unknown, value) in unknowns.into_iter().zip(turned) {
                unknown.into_iter().for_each(|unknown| vector[unknown] = value);
            }
        }
    }

    pub(super) fn turns(&self) -> impl Iterator<Item = ([Option<usize>; 3], &Tensor)> {
        let dofs = &self.discretisation.dofs;
        let turned = dofs.frames().iter().filter(|(_, frame)| frame.turn != AXES);
        turned.map(|(node, frame)| (dofs.unknowns_at(*node), &frame.turn))
    }

    /// mM + cC + kK, assembled on the [plain](Self::turn_to_plain) unknowns. `operator` is this
    /// model's, with any damping that has been added to it.
    pub fn plain_matrix(&self, operator: &Operator, weights: Weights) -> CsMat<f64> {
        let matrix = operator.matrix(weights);
        if self.turns().next().is_none() || weights[1..] == [0.0; 2] {
            return matrix;
        }
        // Each turned unknown as a sum of plain ones.
        let mut sums = std::collections::HashMap::new();
        for (unknowns, turn) in self.turns() {
            for (unknown, row) in unknowns.into_iter().zip(turn) {
                let terms = unknowns.into_iter().zip(*row).filter_map(|it| Some((it.0?, it.1)));
                sums.extend(unknown.map(|unknown| (unknown, terms.collect::<Vec<_>>())));
            }
        }
        let mut lower = TriMat::with_capacity(matrix.shape(), matrix.nnz());
        for (&value, (row, column)) in &matrix {
            let own = [[(row, 1.0)], [(column, 1.0)]];
            let [rows, columns] =
                own.each_ref().map(|it| sums.get(&it[0].0).map_or(&it[..], |it| it));
            for &(i, a) in rows {
                for &(j, b) in columns.iter().filter(|term| term.0 <= i) {
                    lower.add_triplet(i, j, a * value * b * if i == j { 0.5 } else { 1.0 });
                }
            }
        }
        let lower: CsMat<f64> = lower.to_csr();
        &lower + &lower.transpose_view().to_csr()
    }

    /// The unit vector along which each [plain](Self::turn_to_plain) unknown moves its node.
    pub fn plain_directions(&self) -> Vec<[f64; 3]> {
        let dofs = &self.discretisation.dofs;
        let of_node = |node: u32| {
            let shapes = dofs.frame(node).plain_shapes;
            shapes.into_iter().zip(dofs.free_at(node)).filter(|it| it.1).map(|it| it.0)
        };
        (0..self.space().node_count() as u32).flat_map(of_node).collect()
    }
}
