//! From a field to the unknowns.
//!
//! Each projection is the interpolant plus a correction, so errors of the solve are relative to
//! that small correction and not to the data.

use std::ops::Range;

use wp_mesh::memory;
use wp_mesh::vector::dot;

use super::{Equation, Model};
use crate::chunks::in_chunks_of;
use crate::discretisation::rule::add_scaled;
use crate::field::{Field, Samples};
use crate::physics::elastic::nearest;
use crate::physics::scalar::{residual, ritz};
use crate::{Error, Result};

/// How to approximate a field in the finite element space.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Projection {
    /// The nearest function in ∫ s |∇e|². It excites the fewest spurious waves.
    /// A piece of the mesh without fixed nodes keeps its ∫ m u.
    ///
    /// For a solid it is the nearest in strain energy. If that is large or can move rigidly, it is
    /// approached from the interpolant by at most 500 steps of conjugate gradients.
    #[default]
    Ritz,
    /// The nearest function in ∫ m e², by the rule of M. For a lumped element that interpolates.
    L2,
    /// The field's values at the nodes.
    Interpolate,
}

/// A field times a number.
struct Multiple<'a>(&'a dyn Field, f64);

impl Field for Multiple<'_> {
    fn sample(&self, points: &[[f64; 3]], values: &mut [f64]) {
        self.0.sample(points, values);
        values.iter_mut().for_each(|value| *value *= self.1);
    }

    fn constant(&self) -> Option<f64> {
        Some(self.0.constant()? * self.1)
    }
}

impl Model {
    /// Lends the components of a field along the model's direction.
    fn with_components<T>(&self, field: &dyn Field, work: impl FnOnce(&[&dyn Field]) -> T) -> T {
        let multiples = self.vector().map(|factor| Multiple(field, factor));
        work(&multiples.each_ref().map(|it| it as &dyn Field)[..self.components()])
    }

    /// The unknowns that approximate a field, given that the fixed nodes take its values.
    ///
    /// # Errors
    /// If the field is not finite, or the solve fails.
    pub fn project(&self, projection: Projection, field: &dyn Field) -> Result<Vec<f64>> {
        self.with_components(field, |fields| self.project_components(projection, fields))
    }

    /// The same for a field of each component.
    ///
    /// # Errors
    /// Also if they are not one for each component.
    pub fn project_components(
        &self,
        projection: Projection,
        fields: &[&dyn Field],
    ) -> Result<Vec<f64>> {
        self.check_components(fields.len())?;
        let constant = |field: &&dyn Field| field.constant().filter(|value| value.is_finite());
        match fields.iter().map(constant).collect::<Option<Vec<_>>>() {
            Some(values) if values.len() == 1 => Ok(vec![values[0]; self.unknowns()]),
            Some(values) => Ok(self.unknowns_of(values.repeat(self.space().node_count()))),
            None => self.corrected(projection, fields, self.interpolant(fields)?),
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
        let is_level = |value| fixed.iter().all(|&other| other == value);
        if self.components() == 1
            && Multiple(field, self.vector()[0]).constant().is_some_and(is_level)
        {
            return self.project(projection, field);
        }
        self.with_components(field, |fields| {
            let (dofs, mut nodal) = (&self.discretisation.dofs, self.interpolant(fields)?);
            dofs.turn_to_frames(&mut nodal);
            dofs.fixed().iter().zip(fixed).for_each(|(fixed, &value)| nodal[fixed.dof] = value);
            dofs.turn_to_axes(&mut nodal);
            self.corrected(projection, fields, nodal)
        })
    }

    /// Where each fixed value is.
    pub fn fixed_points(&self) -> Vec<[f64; 3]> {
        self.discretisation.dofs.fixed().iter().map(|fixed| fixed.point).collect()
    }

    /// A field's value at each fixed node; for a solid, its part in each fixed direction.
    ///
    /// # Errors
    /// If one is not finite.
    pub fn fixed_values(&self, field: &dyn Field) -> Result<Vec<f64>> {
        let (dofs, components) = (&self.discretisation.dofs, self.components());
        let mut values = Samples::at_points(field, self.fixed_points()).finite()?;
        for (value, fixed) in values.iter_mut().zip(dofs.fixed()) {
            let readers = &dofs.frame((fixed.dof / components) as u32).readers;
            *value *= dot(readers[fixed.dof % components], self.vector());
        }
        Ok(values)
    }

    fn interpolant(&self, fields: &[&dyn Field]) -> Result<Vec<f64>> {
        let space = self.space();
        let mut nodal = memory::with_capacity(space.node_count() * fields.len());
        let blocks: Vec<_> = space.blocks().collect();
        let of_block = |one: Range<usize>| {
            let points = blocks[one.start].node_points();
            if let [field] = fields {
                return Samples::at_points(*field, points).finite();
            }
            let sample = |field: &&dyn Field| Samples::at_points(*field, points.clone()).finite();
            let values = fields.iter().map(sample).collect::<Result<Vec<_>>>()?;
            Ok((0..points.len()).flat_map(|node| values.iter().map(move |it| it[node])).collect())
        };
        in_chunks_of(1, blocks.len(), &of_block, &mut |_, values| nodal.extend(values))?;
        // Two cells may round a node's place to different sides of a jump.
        self.cut()
            .iter()
            .for_each(|cut| cut.nodes.interface.copy_from_owners(&mut nodal, fields.len()));
        Ok(nodal)
    }

    /// The unknowns among [nodal values](Self::nodal_values).
    #[doc(hidden)]
    pub fn unknowns_of(&self, mut nodal: Vec<f64>) -> Vec<f64> {
        self.discretisation.dofs.turn_to_frames(&mut nodal);
        self.discretisation.dofs.restrict(nodal)
    }

    fn corrected(
        &self,
        projection: Projection,
        fields: &[&dyn Field],
        nodal: Vec<f64>,
    ) -> Result<Vec<f64>> {
        let system = &*self.discretisation;
        let correction = match (projection, &self.equation) {
            (Projection::Ritz, Equation::Scalar(scalar)) => {
                ritz::correction(system, &scalar.stiffness, self.operator(), fields[0], &nodal)?
            }
            (Projection::Ritz, Equation::Elastic(elastic)) => {
                nearest::ritz_correction(system, elastic, self.operator(), fields, &nodal)?
            }
            (Projection::L2, equation) if !self.space().element().is_lumped() => {
                let mut residual = match equation {
                    Equation::Scalar(_) => residual::of_mass(system, fields[0], &nodal)?,
                    Equation::Elastic(_) => nearest::mass_residual(system, fields, &nodal)?,
                };
                self.operator.factor([1.0, 0.0, 0.0])?.solve(&mut residual, &mut Vec::new());
                residual
            }
            _ => Vec::new(),
        };
        let mut unknowns = self.unknowns_of(nodal);
        add_scaled(&mut unknowns, 1.0, &correction);
        Ok(unknowns)
    }
}
