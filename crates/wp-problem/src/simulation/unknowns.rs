//! The unknowns that are stepped, and the order in which users see them.

use std::borrow::Cow;
use std::sync::{Arc, OnceLock};

use wp_fem::{Model, Operator, matrix_market};

use super::context::Context;
use crate::key::Key;
use crate::schema::{At, NOT_A_NUMBER, Point, Values};
use crate::{Result, input};

pub(super) type Sparse = Vec<(usize, f64)>;

#[derive(Clone)]
pub(super) struct Unknowns {
    pub operator: Operator,
    pub model: Option<Arc<Model>>,
    canonical: Arc<OnceLock<Vec<u32>>>,
    whole_places: Arc<OnceLock<Vec<u64>>>,
}

impl Unknowns {
    pub(super) fn new(operator: Operator, model: Option<Arc<Model>>) -> Self {
        Self { operator, model, canonical: Arc::default(), whole_places: Arc::default() }
    }

    /// The length of a vector in the documented order: unknowns without mass count too.
    pub(super) fn documented_len(&self) -> usize {
        self.operator.condensation().map_or(self.operator.unknowns(), |condensed| condensed.rows())
    }

    /// The unknown at each place of the documented order, leaving out those without mass.
    pub(super) fn canonical(&self) -> &[u32] {
        self.canonical.get_or_init(|| match &self.model {
            Some(model) => model.canonical_unknowns(),
            None => (0..self.operator.unknowns() as u32).collect(),
        })
    }

    /// The length of such a vector for all ranks together. A rank's own has its unknowns in that order.
    pub(super) fn whole_len(&self) -> usize {
        self.operator.cut().map_or(self.documented_len(), |cut| cut.total())
    }

    /// On several ranks, the whole's place for each of this rank's. All call it.
    pub(super) fn whole_places(&self) -> &[u64] {
        self.whole_places
            .get_or_init(|| self.model.as_ref().map(|it| it.whole_places()).unwrap_or_default())
    }

    /// Of weights on the whole, those on the unknowns that this rank owns.
    pub(super) fn own_weights(&self, whole: Sparse) -> Sparse {
        if self.operator.cut().is_none() {
            return whole;
        }
        let places = self.whole_places();
        let own = whole
            .into_iter()
            .filter_map(|(place, it)| Some((places.binary_search(&(place as u64)).ok()?, it)));
        own.filter(|it| self.owns(it.0)).collect()
    }

    /// Makes a load or a functional that is whole on each rank count once.
    pub(super) fn without_copies(&self, mut documented: Vec<f64>) -> Vec<f64> {
        (0..documented.len())
            .filter(|&place| !self.owns(place))
            .for_each(|place| documented[place] = 0.0);
        documented
    }

    fn owns(&self, place: usize) -> bool {
        self.operator.cut().is_none_or(|cut| cut.unknowns().owns(self.canonical()[place]))
    }

    /// A state in the order of the unknowns.
    pub(super) fn restrict(&self, documented: &[f64]) -> Vec<f64> {
        assert_eq!(documented.len(), self.documented_len());
        if let Some(condensed) = self.operator.condensation() {
            return condensed.restrict(documented);
        }
        let mut vector = vec![0.0; documented.len()];
        self.canonical()
            .iter()
            .zip(documented)
            .for_each(|(&unknown, &value)| vector[unknown as usize] = value);
        self.model.iter().for_each(|model| model.turn_from_plain(&mut vector));
        vector
    }

    /// A vector on the unknowns in the documented order, with nothing recovered.
    pub(super) fn ordered(&self, vector: &[f64]) -> Vec<f64> {
        let mut plain = Cow::Borrowed(vector);
        self.solid().into_iter().for_each(|model| model.turn_to_plain(plain.to_mut()));
        self.canonical().iter().map(|&unknown| plain[unknown as usize]).collect()
    }

    /// The model, if it is elastic.
    pub(super) fn solid(&self) -> Option<&Arc<Model>> {
        self.model.as_ref().filter(|model| model.components() > 1)
    }

    /// A load or a functional on the unknowns, and its entries by row if it reaches a motion without mass.
    pub(super) fn condense(&self, documented: &[f64]) -> (Vec<f64>, Sparse) {
        let Some(condensed) = self.operator.condensation() else {
            return (self.restrict(documented), Vec::new());
        };
        let by_row =
            condensed.reaches_massless(documented).then(|| non_zeros(documented.iter().copied()));
        (condensed.condense(documented), by_row.unwrap_or_default())
    }

    /// A vector in the documented order, from a list, a file, or one number for all entries.
    pub(super) fn read(&self, spec: &At<Values>, context: &mut Context<'_>) -> Result<Vec<f64>> {
        let expected = self.whole_len();
        let values = match &**spec {
            Values::List(values) => values.clone(),
            Values::Formula(formula) => match formula.as_number() {
                Some(value) => return Ok(vec![value; self.documented_len()]),
                None => {
                    return Err(context.error(spec, "expected a list of numbers, or { file = … }"));
                }
            },
            Values::Formulas(_) => {
                return Err(context.error(spec, format!("each entry {NOT_A_NUMBER}")));
            }
            Values::File(name)
                if context.keys.data(name).is_some()
                    || [".npy", ".npz"].iter().any(|end| name.to_lowercase().ends_with(end)) =>
            {
                let array = match context.in_memory(spec, name, input::npy::parse)? {
                    Some(array) => array,
                    None => input::npy::read(&context.input(name)?)?,
                };
                if array.shape().iter().filter(|&&length| length > 1).count() > 1 {
                    return Err(context.error(
                        name,
                        format!("expected a vector, but the shape is {:?}", array.shape()),
                    ));
                }
                array.into_iter().collect()
            }
            Values::File(name) => matrix_market::read_vector(context.input(name)?)?,
        };
        if values.len() != expected {
            return Err(context.error(
                spec,
                format!("has {} entries, but the problem has {expected} unknowns", values.len()),
            ));
        }
        Ok(match self.operator.cut() {
            Some(_) => self.whole_places().iter().map(|&place| values[place as usize]).collect(),
            None => values,
        })
    }

    /// The model, for a key that has no meaning without one.
    pub(super) fn model_for(
        &self,
        key: impl Into<Key>,
        context: &Context<'_>,
    ) -> Result<&Arc<Model>> {
        self.model
            .as_ref()
            .ok_or_else(|| context.error(key, "needs a [mesh]; with [matrices], use `vector`"))
    }

    /// Three coordinates. Two will do on a mesh that lies in a plane of constant z.
    pub(super) fn point(&self, spec: &At<Point>, context: &Context<'_>) -> Result<[f64; 3]> {
        let mesh = self.model_for(spec, context)?.space().mesh();
        match (&spec.0[..], mesh.plane_normal()) {
            (&[x, y, z], _) => Ok([x, y, z]),
            (&[_], _) => Err(context.error(
                spec,
                "a point has 2 or 3 coordinates, not 1; in 2D, a surface by `on` may give its height",
            )),
            (&[x, y], Some([nx, ny, _])) if nx.hypot(ny) < 1e-9 => Ok([x, y, mesh.vertex(0)[2]]),
            (_, Some(_)) => Err(context
                .error(spec, "the mesh does not lie in a plane of constant z, so give x, y and z")),
            (_, None) => {
                Err(context.error(spec, "the mesh has three dimensions, so give x, y and z"))
            }
        }
    }
}

pub(super) fn non_zeros(values: impl IntoIterator<Item = f64>) -> Sparse {
    values.into_iter().enumerate().filter(|entry| entry.1 != 0.0).collect()
}

/// Sorted, with one entry for each index.
pub(super) fn added_up(mut entries: Sparse) -> Sparse {
    entries.sort_by_key(|entry| entry.0);
    let rows = entries.chunk_by(|a, b| a.0 == b.0);
    rows.map(|row| (row[0].0, row.iter().map(|entry| entry.1).sum())).collect()
}

pub(super) fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().fold(0.0, |most, value| most.max(value.abs()))
}
