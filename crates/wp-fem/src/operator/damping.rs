//! What a given damping matrix is, apart from the rounding of its entries.

use crate::assembled::Csr;

/// What cancellation in double precision leaves of the largest entry.
const CANCELLATION: f64 = 1e-12;
/// A row with less than this share of critical damping is as good as undamped.
const NEGLIGIBLE_RATIO: f64 = 1e-7;
/// The error of an assembled entry, relative to the diagonal entries that it joins.
const ASSEMBLY_ROUNDING: f64 = 1e-14;
/// A fit may be this many roundings off, as its coefficients are made of rounded entries too.
const SLACK: f64 = 4.0;
/// A second term that shrinks the misfit by this factor is more than rounding.
const FAR_BETTER: f64 = 100.0;
/// Each pass refines the coefficients, and the weights that depend on them.
const PASSES: usize = 3;

/// C = αM + βK
pub(super) struct Fit {
    pub coefficients: [f64; 2],
    /// The largest entry of the difference, relative to the diagonal.
    pub misfit: f64,
}

pub(super) struct Given<'a> {
    pub mass: &'a Csr,
    pub stiffness: &'a Csr,
    pub damping: &'a Csr,
}

impl Given<'_> {
    /// The α, β ≥ 0 that give every entry of C within a relative `rounding`. One term is preferred
    /// to two unless they fit far better, and α to β, which needs a solve in each step.
    pub fn rayleigh(&self, rounding: f64) -> Option<Fit> {
        let diagonal = self.damping.diagonal();
        let at_most = |matrix: &Csr| {
            let pairs = diagonal.iter().zip(matrix.diagonal()).filter(|pair| pair.1 > 0.0);
            pairs.map(|(c, other)| c / other).reduce(f64::min).unwrap_or(0.0)
        };
        let [alpha, beta] = [self.mass, self.stiffness].map(at_most);
        let roots: Vec<f64> = diagonal.iter().map(|entry| entry.abs().sqrt()).collect();
        let guesses = [(alpha > 0.0, [alpha, 0.0]), (beta > 0.0, [0.0, beta])];
        let fit = |(is_possible, guess)| {
            if is_possible { self.fit(guess, &roots, rounding) } else { None }
        };
        let both = || fit((alpha > 0.0 && beta > 0.0, [alpha, beta]));
        match guesses.into_iter().find_map(fit) {
            Some(one) if one.misfit <= SLACK * ASSEMBLY_ROUNDING => Some(one),
            // A small αM is all that damps a rigid motion.
            Some(one) => both().filter(|two| FAR_BETTER * two.misfit < one.misfit).or(Some(one)),
            None => both(),
        }
    }

    /// Least squares for multiples of the `guess`, with each entry weighed by its rounding.
    fn fit(&self, guess: [f64; 2], roots: &[f64], rounding: f64) -> Option<Fit> {
        let compare = |[x, y]: [f64; 2]| {
            self.entries().map(move |(i, j, [m, k, c])| {
                let (m, k, scale) = (guess[0] * m, guess[1] * k, roots[i] * roots[j]);
                let sizes = (x * m).abs() + (y * k).abs() + c.abs();
                let tolerance = SLACK * (rounding * sizes + ASSEMBLY_ROUNDING * scale);
                ([m, k, c - x * m - y * k], tolerance, scale)
            })
        };
        let mut multiples = [1.0; 2];
        for _ in 0..PASSES {
            let [mut mm, mut mk, mut kk, mut mr, mut kr] = [0.0; 5];
            for (terms, tolerance, _) in compare(multiples).filter(|entry| entry.1 > 0.0) {
                let [m, k, r] = terms.map(|term| term / tolerance);
                [mm, mk, kk, mr, kr] = [mm + m * m, mk + m * k, kk + k * k, mr + m * r, kr + k * r];
            }
            // A term that is left out keeps its multiple.
            let [mm, kk] = [mm, kk].map(|sum| if sum == 0.0 { 1.0 } else { sum });
            let determinant = mm * kk - mk * mk;
            multiples[0] += (kk * mr - mk * kr) / determinant;
            multiples[1] += (mm * kr - mk * mr) / determinant;
        }
        let misfit =
            compare(multiples).try_fold(0.0, |most: f64, ([.., left], tolerance, scale)| {
                (left.abs() <= tolerance).then(|| most.max(left.abs() / scale))
            })?;
        let coefficients = [multiples[0] * guess[0], multiples[1] * guess[1]];
        let is_valid = coefficients.iter().all(|value| (0.0..f64::INFINITY).contains(value));
        is_valid.then_some(Fit { coefficients, misfit })
    }

    /// The entries of M, K and C wherever one of them is stored, in one triangle.
    fn entries(&self) -> impl Iterator<Item = (usize, usize, [f64; 3])> {
        let matrices = [self.mass, self.stiffness, self.damping];
        (0..self.mass.rows()).flat_map(move |i| {
            let mut rows = matrices.map(|matrix| matrix.row(i).peekable());
            std::iter::from_fn(move || {
                let j = rows.iter_mut().filter_map(|row| Some(row.peek()?.0)).min()?;
                let values = rows.each_mut().map(|row| row.next_if(|entry| entry.0 == j));
                (j <= i).then_some((i, j, values.map(|entry| entry.map_or(0.0, |entry| entry.1))))
            })
        })
    }

    /// The rows of C that hold only what cancellation leaves: tiny beside the largest entry, and
    /// beside what would damp the row itself.
    pub fn rows_of_rounding(&self) -> Vec<bool> {
        let [m, k, c] = [self.mass, self.stiffness, self.damping].map(Csr::diagonal);
        let largest = c.iter().copied().fold(0.0, f64::max);
        let times = c.iter().zip(&k).map(|(c, k)| c / k).filter(|time| time.is_finite());
        let longest_time = times.fold(0.0, f64::max);
        let is_rounding = |i: usize| {
            let critical = if m[i] > 0.0 { m[i].sqrt() * k[i].sqrt() } else { longest_time * k[i] };
            let limit = if critical > 0.0 { NEGLIGIBLE_RATIO * critical } else { f64::INFINITY };
            c[i].abs() <= limit
                && self.damping.touches(i)
                && self.damping.row(i).all(|entry| entry.1.abs() <= CANCELLATION * largest)
        };
        (0..c.len()).map(is_rounding).collect()
    }
}
