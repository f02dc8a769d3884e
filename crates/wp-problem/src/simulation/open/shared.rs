//! The layers that the first rank has planned, for the others.

use super::{Layers, Plane, Side};
use crate::schema::Schema;
use crate::simulation::context::Context;

impl Side {
    /// Without its faces, which only the first rank has.
    fn record(&self) -> Vec<f64> {
        let Plane { normal, offset, tables, .. } = &self.plane;
        let counts =
            [tables.len(), self.depths.len(), self.budget.unwrap_or(0)].map(|it| it as f64);
        let triples =
            [counts, *normal, self.ends[0], self.ends[1], [*offset, self.cell_size, self.cuts]];
        let tables = tables.iter().map(|&table| table as f64);
        triples
            .into_iter()
            .flatten()
            .chain(self.speeds)
            .chain(tables)
            .chain(self.depths.clone())
            .collect()
    }

    fn take(records: &mut &[f64], schema: &Schema) -> Option<Self> {
        let mut next = |count: usize| records.split_off(..count);
        let &[counts, normal, first, last, [offset, cell_size, cuts]] = next(15)?.as_chunks().0
        else {
            return None;
        };
        let ([tables, rows, budget], speeds) =
            (counts.map(|it| it as usize), *next(2)?.first_chunk()?);
        let tables = Vec::from_iter(next(tables)?.iter().map(|&table| table as usize));
        Some(Self {
            key: schema.boundary[tables[0]].key,
            plane: Plane { normal, offset, faces: Vec::new(), tables },
            ends: [first, last],
            depths: next(rows)?.to_vec(),
            budget: (budget > 0).then_some(budget),
            speeds,
            cell_size,
            cuts,
        })
    }
}

impl Layers {
    /// Gives the `context` of every rank those of the first, if there are any.
    pub(in crate::simulation) fn share(schema: &Schema, context: &mut Context<'_>) {
        let sides = context.layers.iter().flat_map(|layers| &layers.sides);
        let records = context.team().broadcast(0, sides.flat_map(Side::record).collect());
        let mut records = &records[..];
        let sides = Vec::from_iter(std::iter::from_fn(|| Side::take(&mut records, schema)));
        if !context.team().is_first() && schema.open_side().is_some() {
            context.layers = Some(Self::of(sides).into());
        }
    }
}
