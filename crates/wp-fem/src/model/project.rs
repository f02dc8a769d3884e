//! From a field to the unknowns.
//!
//! Each projection is the interpolant plus a correction, so errors of the solve are relative to
//! that small correction and not to the data.

use wp_mesh::memory;

use super::Model;
use crate::chunks::in_chunks_of;
use crate::discretisation::rule::add_scaled;
use crate::field::{Field, Samples};
use crate::physics::scalar::{residual, ritz};
use crate::{Error, Result};

/// How to approximate a field in the finite element space.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Projection {
    /// The nearest function in ∫ s |∇e|². It excites the fewest spurious waves.
    /// A piece of the mesh without fixed nodes keeps its ∫ m u.
    #[default]
    Ritz,
    /// The nearest function in ∫ m e², by the rule of M. For a lumped element that interpolates.
    L2,
    /// The field's values at the nodes.
    Interpolate,
}

impl Model {
    /// The unknowns that approximate a field, given that the fixed nodes take its values.
    ///
    /// # Errors
    /// If the field is not finite, or the solve fails.
    pub fn project(&self, projection: Projection, field: &dyn Field) -> Result<Vec<f64>> {
        match field.constant().filter(|value| value.is_finite()) {
            Some(value) => Ok(vec![value; self.unknowns()]),
            None => self.corrected(projection, field, self.interpolant(field)?),
        }
    }

    /// As [`project`](Self::project), given that the fixed nodes take the values `fixed`.
    ///
    /// # Errors
    /// If a value is not finite, or the solve fails.
    pub fn project_with_fixed(
        &self,
        projection: Projection,
        field: &dyn Field,
        fixed: &[f64],
    ) -> Result<Vec<f64>> {
        assert_eq!(fixed.len(), self.fixed_count(), "one value for each fixed node");
        if !fixed.iter().all(|value| value.is_finite()) {
            return Err(Error::model("a fixed node's value is not finite"));
        }
        if field.constant().is_some_and(|value| fixed.iter().all(|&other| other == value)) {
            return self.project(projection, field);
        }
        let mut nodal = self.interpolant(field)?;
        for (node, &value) in self.discretisation.dofs.fixed().iter().zip(fixed) {
            nodal[node.dof] = value;
        }
        self.corrected(projection, field, nodal)
    }

    /// A field's value at each fixed node.
    ///
    /// # Errors
    /// If one is not finite.
    pub fn fixed_values(&self, field: &dyn Field) -> Result<Vec<f64>> {
        let points = self.discretisation.dofs.fixed().iter().map(|fixed| fixed.point).collect();
        Samples::at_points(field, points).finite()
    }

    fn interpolant(&self, field: &dyn Field) -> Result<Vec<f64>> {
        let space = self.space();
        let mut nodal = memory::with_capacity(space.node_count());
        let blocks: Vec<_> = space.blocks().collect();
        in_chunks_of(
            1,
            blocks.len(),
            &|one| Samples::at_points(field, blocks[one.start].node_points()).finite(),
            &mut |_, values| nodal.extend(values),
        )?;
        Ok(nodal)
    }

    fn corrected(
        &self,
        projection: Projection,
        field: &dyn Field,
        nodal: Vec<f64>,
    ) -> Result<Vec<f64>> {
        let correction = match projection {
            Projection::Ritz => ritz::correction(
                &self.discretisation,
                &self.scalar.stiffness,
                self.operator(),
                field,
                &nodal,
            )?,
            Projection::L2 if !self.space().element().is_lumped() => {
                let mut residual = residual::of_mass(&self.discretisation, field, &nodal)?;
                self.operator.factor([1.0, 0.0, 0.0])?.solve(&mut residual, &mut Vec::new());
                residual
            }
            _ => Vec::new(),
        };
        let mut unknowns = self.discretisation.dofs.restrict(nodal);
        add_scaled(&mut unknowns, 1.0, &correction);
        Ok(unknowns)
    }
}
