//! A signal's polynomial on a window, and how far the signal is from it.

use std::array::from_fn;

use wp_time::Signal;

use super::legendre::{FROM_NODES, Lanes, NODES, basis, dot, inner_point, node};
use crate::Result;

/// Lebesgue's constant of 8 zeros of Chebyshev's polynomial, rounded up.
const LEBESGUE: f64 = 2.3;
const PARTS: usize = 4;
/// How often parts may be halved where an enclosure is too wide.
const HALVINGS: usize = 64;

/// The polynomial through a signal's values at a window's nodes.
#[derive(Clone, Copy, Debug)]
pub struct SignalFit {
    /// In Legendre's basis.
    pub coefficients: Lanes,
    /// At least the integral of the signal's distance from it.
    pub misfit: f64,
    /// Whether that rests on samples alone somewhere.
    pub is_sampled: bool,
}

/// The time of a node. The ends are exact, so that neighbouring windows agree there.
pub(super) fn time_of(index: usize, [from, to]: [f64; 2]) -> f64 {
    if index == NODES - 1 { to } else { from + (to - from) * node(index) }
}

/// On the window between two times.
pub fn fit(signal: &Signal, window: [f64; 2]) -> Result<SignalFit> {
    let ([from, to], mut values) = (window, Lanes::default());
    for (index, value) in values.iter_mut().enumerate() {
        *value = signal.try_value(time_of(index, window))?;
    }
    let coefficients = from_fn(|k| dot(&FROM_NODES[k], &values));
    let mut times: Vec<f64> =
        (0..PARTS).map(|it| from + (to - from) * it as f64 / PARTS as f64).collect();
    times.extend(signal.breakpoints_between(from, to).iter().chain([&to]));
    times.sort_by(f64::total_cmp);
    let measure = |from, to| {
        Part::new(signal, [from, to], |time| {
            dot(&coefficients, &basis((time - window[0]) / (window[1] - window[0])))
        })
    };
    let pairs = times.windows(2).filter(|pair| pair[0] < pair[1]);
    let mut parts = pairs.map(|pair| measure(pair[0], pair[1])).collect::<Result<Vec<_>>>()?;
    let size = (to - from) * values.iter().fold(0.0_f64, |most, it| most.max(it.abs()));
    for _ in 0..HALVINGS {
        let seen: f64 = parts.iter().map(|part| part.seen).sum();
        let worst = (0..parts.len()).max_by(|&a, &b| parts[a].unseen.total_cmp(&parts[b].unseen));
        let Some(worst) = worst.filter(|&it| parts[it].unseen > 0.1 * seen + 1e-13 * size) else {
            break;
        };
        let [from, to] = parts[worst].times;
        let middle = from.midpoint(to);
        if !(from < middle && middle < to) {
            break;
        }
        parts[worst] = measure(from, middle)?;
        parts.push(measure(middle, to)?);
    }
    let proven = |part: &Part| if part.unseen.is_finite() { part.unseen } else { 0.0 };
    Ok(SignalFit {
        coefficients,
        misfit: parts.iter().map(|part| part.seen + proven(part)).sum(),
        is_sampled: parts.iter().any(|part| !part.unseen.is_finite()),
    })
}

/// Two integrals over a part: of the distance of the signal's own interpolant there from the
/// polynomial, and of the signal from that interpolant.
struct Part {
    times: [f64; 2],
    seen: f64,
    unseen: f64,
}

impl Part {
    fn new(signal: &Signal, [from, to]: [f64; 2], polynomial: impl Fn(f64) -> f64) -> Result<Self> {
        let mut seen = 0.0_f64;
        for index in 0..NODES {
            let time = from + (to - from) * inner_point(index, NODES);
            seen = seen.max((signal.try_value(time)? - polynomial(time)).abs());
        }
        let unseen = match signal.enclosure(from, to) {
            _ if signal.is_piecewise_linear() => 0.0,
            Some(enclosure) => {
                (1.0 + LEBESGUE) * enclosure.distance_from_polynomials(NODES - 1, 1.0)
                    + LEBESGUE * enclosure.sampling_error(f64::EPSILON * to.abs() / (to - from))
            }
            None => f64::INFINITY,
        };
        Ok(Self {
            times: [from, to],
            seen: (to - from) * LEBESGUE * seen,
            unseen: (to - from) * unseen,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_signal_is_no_further_from_its_polynomial_than_the_misfit() {
        let spike = Signal::table(vec![0.31, 0.311, 0.312], vec![0.0, 5.0, 0.0]).unwrap();
        for signal in [Signal::ricker(3.0, 0.4), Signal::ricker(400.0, 0.33), spike] {
            for window in [[0.3, 0.35], [0.2, 0.5]] {
                let found = fit(&signal, window).unwrap();
                let distance = |share: f64| {
                    let time = window[0] + share * (window[1] - window[0]);
                    (signal.value(time) - dot(&found.coefficients, &basis(share))).abs()
                };
                let mean = (0..20_000).map(|it| distance(f64::from(it) / 2e4)).sum::<f64>() / 2e4;
                let exact = mean * (window[1] - window[0]);
                assert!(exact <= found.misfit && found.misfit < 10.0 * exact, "{exact} {found:?}");
                assert!(!found.is_sampled);
            }
        }
        assert!(fit(&Signal::function(f64::sin), [0.0, 1.0]).unwrap().is_sampled);
    }
}
