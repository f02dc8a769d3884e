//! A number that describes the material, at the points of a rule.

/// On one cell.
#[derive(Clone, Copy, Debug)]
pub(crate) enum CellCoefficient<'a> {
    Constant(f64),
    /// The values at the points of the rule.
    AtPoints(&'a [f64]),
}

impl CellCoefficient<'_> {
    /// The value at one of the rule's points.
    #[inline]
    pub(crate) fn at(self, point: usize) -> f64 {
        match self {
            Self::Constant(value) => value,
            Self::AtPoints(values) => values[point],
        }
    }

    /// The mean by a rule with these weights.
    pub(crate) fn mean(self, weights: &[f64]) -> f64 {
        match self {
            Self::Constant(value) => value,
            Self::AtPoints(values) => values.iter().zip(weights).map(|(a, b)| a * b).sum(),
        }
    }
}

/// On every cell, by position in the space's order of cells.
#[derive(Clone, Debug, Default)]
pub(crate) struct Coefficient {
    values: Vec<f64>,
    /// Where each cell's values start, and their end. Empty while every cell has just one.
    starts: Vec<usize>,
}

impl Coefficient {
    /// One value for the cell at each position.
    pub(crate) fn from_constants(values: Vec<f64>) -> Self {
        Self { values, starts: Vec::new() }
    }

    /// Appends a cell: one value, or one for each point of the rule.
    ///
    /// Equal values are kept as a constant, which has the faster kernel.
    pub(crate) fn push(&mut self, values: &[f64]) {
        let varies = values.iter().any(|&value| value != values[0]);
        if varies && self.starts.is_empty() {
            self.starts.extend(0..=self.values.len());
        }
        self.values.extend_from_slice(if varies { values } else { &values[..1] });
        if !self.starts.is_empty() {
            self.starts.push(self.values.len());
        }
    }

    /// The largest value over the least.
    pub(crate) fn contrast(&self) -> f64 {
        let ends = |[low, high]: [f64; 2], &value: &f64| [low.min(value), high.max(value)];
        let [low, high] = self.values.iter().fold([f64::INFINITY, 0.0], ends);
        high / low
    }

    #[inline]
    pub(crate) fn at(&self, position: usize) -> CellCoefficient<'_> {
        if self.starts.is_empty() {
            return CellCoefficient::Constant(self.values[position]);
        }
        match &self.values[self.starts[position]..self.starts[position + 1]] {
            &[value] => CellCoefficient::Constant(value),
            values => CellCoefficient::AtPoints(values),
        }
    }
}
