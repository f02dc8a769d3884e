//! The gauges' products with a run's stored vectors. Most of those serve many steps, and a gauge's
//! unknowns lie far apart in memory, so each product is made once.

use wp_time::internal::Stamp;

use crate::Gauge;
use crate::trajectory::{Curve, Trajectory};

#[derive(Debug, Default)]
pub(super) struct Products {
    /// By curve, and by the vectors' place.
    known: [Vec<Known>; 2],
}

#[derive(Debug, Default)]
struct Known {
    stamp: Option<Stamp>,
    /// By gauge.
    products: Vec<f64>,
}

impl Products {
    /// Each gauge's entries on `curve` times a stored vector, without their unit.
    pub fn of(
        &mut self,
        gauges: &[Gauge],
        curve: Curve,
        vector: &[f64],
        stamp: Option<Stamp>,
    ) -> &[f64] {
        let (list, place) = (&mut self.known[curve as usize], stamp.map_or(0, |it| it.place()));
        if list.len() <= place {
            list.resize_with(place + 1, Known::default);
        }
        let known = &mut list[place];
        if stamp.is_none() || known.stamp != stamp {
            known.stamp = stamp;
            known.products.clear();
            known.products.extend(gauges.iter().map(|gauge| gauge.on(curve).in_units(vector)));
        }
        &known.products
    }

    /// The entries of gauge `index` times `curve`, without their unit.
    pub fn read(
        &mut self,
        trajectory: &dyn Trajectory,
        curve: Curve,
        gauges: &[Gauge],
        index: usize,
    ) -> f64 {
        let (weights, mut sum) = (gauges[index].on(curve), 0.0);
        if !weights.entries.is_empty() {
            trajectory.stamped_curve(curve, &mut |weight, vector, stamp| {
                sum += weight
                    * match stamp {
                        Some(_) => self.of(gauges, curve, vector, stamp)[index],
                        None => weights.in_units(vector),
                    };
            });
        }
        sum
    }
}
