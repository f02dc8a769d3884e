//! The readings of many gauges on one step, as polynomials. Each stored vector is read once, so
//! a gauge costs about as much as one of its readings.

use wp_time::Load;

use super::course::ROUNDING;
use super::polynomial::Polynomial;
use super::products::Products;
use crate::trajectory::{Curve, Trajectory};
use crate::{Gauge, Result};

/// Chebyshev–Lobatto points of a step, enough for curves of degree 5.
const SHARES: [f64; NODES] = [0.0, 0.095_491_5, 0.345_491_5, 0.654_508_5, 0.904_508_5, 1.0];
const NODES: usize = 6;

#[derive(Debug, Default)]
pub(super) struct Curves {
    /// Without the signals' parts, and with how far rounding may have moved each.
    pub readings: Vec<(Polynomial, f64)>,
    /// The stored vectors of one curve, by their address.
    vectors: Vec<Stored>,
    /// Each of those times each gauge's weights.
    products: Vec<f64>,
    pub known: Products,
}

#[derive(Debug)]
struct Stored {
    address: usize,
    weights: [f64; NODES],
}

impl Curves {
    /// It leaves `trajectory` standing anywhere in its step.
    pub fn read(
        &mut self,
        trajectory: &mut dyn Trajectory,
        gauges: &[Gauge],
        load: &Load,
        unknowns: usize,
    ) -> Result<()> {
        let (from, to) = trajectory.span().times;
        let times = SHARES.map(|share| if share == 1.0 { to } else { from + share * (to - from) });
        let nodes = times.map(|time| (time - from) / (to - from));
        self.readings.clear();
        self.readings.resize(gauges.len(), Default::default());
        for curve in [Curve::Displacement, Curve::Velocity] {
            if gauges.iter().all(|gauge| gauge.on(curve).entries.is_empty()) {
                continue;
            }
            self.gather(trajectory, curve, gauges, times);
            for (stored, products) in self.vectors.iter().zip(self.products.chunks(gauges.len())) {
                let weight = Polynomial::through(&nodes, stored.weights);
                let rounding = ROUNDING * weight.size();
                for ((reading, error), product) in self.readings.iter_mut().zip(products) {
                    reading.add(*product, &weight);
                    *error += rounding * product.abs();
                }
            }
        }
        if gauges.iter().any(Gauge::reads_fields) {
            let mut samples = vec![[0.0; NODES]; gauges.len()];
            for (node, time) in times.into_iter().enumerate() {
                let mut field = vec![0.0; unknowns];
                load.try_add_fields_to(time, &mut field)?;
                samples
                    .iter_mut()
                    .zip(gauges)
                    .for_each(|(it, gauge)| it[node] = gauge.of_fields(&field));
            }
            for (index, _) in gauges.iter().enumerate().filter(|it| it.1.reads_fields()) {
                // A field's enclosures bound only its mean over the step.
                self.readings[index].1 = f64::INFINITY;
                self.readings[index].0.add(1.0, &Polynomial::through(&nodes, samples[index]));
            }
        }
        Ok(())
    }

    fn gather(
        &mut self,
        trajectory: &mut dyn Trajectory,
        curve: Curve,
        gauges: &[Gauge],
        times: [f64; NODES],
    ) {
        let Self { vectors, products, known, .. } = self;
        vectors.clear();
        products.clear();
        for (node, time) in times.into_iter().enumerate() {
            trajectory.stand_at(time);
            trajectory.stamped_curve(curve, &mut |weight, vector, stamp| {
                let address = vector.as_ptr().addr();
                let place =
                    vectors.iter().position(|it| it.address == address).unwrap_or_else(|| {
                        let own = known.of(gauges, curve, vector, stamp).iter().zip(gauges);
                        products.extend(own.map(|(product, gauge)| product * gauge.on(curve).unit));
                        vectors.push(Stored { address, weights: [0.0; NODES] });
                        vectors.len() - 1
                    });
                vectors[place].weights[node] += weight;
            });
        }
    }
}
