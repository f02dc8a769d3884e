//! Tries a caller's [`System`] on a few vectors, since the bounds rest on what it promises.

use crate::vector::{add_scaled, scattered, total};
use crate::{ComplexFactor, Error, Factor, Mix, Result, Sweep, System};

/// Far above the rounding of a right system, however ill-conditioned: each difference is compared
/// with the terms that it is made of, not with what is left after they cancel.
const TOLERANCE: f64 = 1e-10;
/// A difference may also be this many times the noise that `apply` shows,
const NOISES: f64 = 30.0;
/// of which no more than this share of a product is believed.
const MOST_NOISE: f64 = 1e-3;
/// The unknowns among which entries of K are asked for.
const SUBMATRIX_SIZE: usize = 64;

fn trial<S: System + ?Sized>(system: &S, seed: usize) -> Vec<f64> {
    (0..system.unknowns()).map(|index| scattered(index, seed)).collect()
}

fn applied<S: System + ?Sized>(system: &mut S, mix: Mix, x: &[f64]) -> Result<Vec<f64>> {
    let mut y = vec![0.0; x.len()];
    system.apply(mix, x, &mut y)?;
    Ok(y)
}

/// The product, and the size of its terms.
fn product<S: System + ?Sized>(
    system: &mut S,
    mix: Mix,
    x: &[f64],
) -> Result<(Vec<f64>, Vec<f64>)> {
    let (mut y, mut sizes) = (vec![0.0; x.len()], vec![0.0; x.len()]);
    system.add_cancelled_forces(x, &mut sizes);
    sizes.iter_mut().for_each(|size| *size *= mix.stiffness());
    let mixed: Vec<_> = x.iter().enumerate().map(|(i, x)| x * scattered(i, 2)).collect();
    for x in [&mixed[..], x] {
        system.apply(mix, x, &mut y)?;
        sizes.iter_mut().zip(&y).for_each(|(size, y)| *size += y.abs());
    }
    // Terms that cancel unseen, as in a Schur complement, show when x is scaled.
    let (mut noise, mut other) = (vec![0.0_f64; x.len()], mixed);
    for scale in [0.7, 1.1, 1.3, 1.7] {
        system.apply(mix, &x.iter().map(|x| scale * x).collect::<Vec<_>>(), &mut other)?;
        for ((noise, other), y) in noise.iter_mut().zip(&other).zip(&y) {
            *noise = noise.max((other / scale - y).abs());
        }
    }
    for (size, noise) in sizes.iter_mut().zip(noise) {
        *size += NOISES / TOLERANCE * noise.min(MOST_NOISE * *size);
    }
    Ok((y, sizes))
}

fn is_rounding<S: System + ?Sized>(system: &mut S, mut sums: [f64; 2]) -> Result<bool> {
    system.reduce(&mut sums)?;
    Ok(sums[0].abs() <= TOLERANCE * sums[1])
}

fn agree<S: System + ?Sized>(system: &mut S, mix: Mix, x: &[f64], y: &[f64]) -> Result<bool> {
    let (mut residual, sizes) = product(system, mix, x)?;
    add_scaled(&mut residual, -1.0, y);
    is_rounding(system, [total(&residual), total(&sizes)])
}

/// Refuses a system whose M, C or K is not symmetric, or whose fast ways differ from its `apply`.
pub(crate) fn verify_system<S: System + ?Sized>(system: &mut S) -> Result<()> {
    if system.is_trusted() {
        return Ok(());
    }
    let (x, y) = (trial(system, 0), trial(system, 1));
    let matrices = [("mass", Mix::MASS), ("stiffness", Mix::STIFFNESS), ("damping", Mix::DAMPING)];
    for (name, mix) in matrices.into_iter().take(2 + usize::from(system.is_damped())) {
        let ((of_x, sizes), of_y) = (product(system, mix, &x)?, applied(system, mix, &y)?);
        let difference = (0..x.len()).map(|i| y[i] * of_x[i] - x[i] * of_y[i]).sum();
        if !is_rounding(system, [difference, total(&sizes)])? {
            return Err(Error::invalid(format!(
                "the system's {name} matrix is not symmetric, and the bounds need it to be"
            )));
        }
    }
    let differs =
        |method| Error::invalid(format!("the system's `{method}` disagrees with its `apply`"));
    let mut swept = x.clone();
    system.sweep(Sweep {
        vectors: &mut [&mut swept],
        sums: &mut [0.0],
        upcoming: &[],
        finish: &|_, force, vectors, _| vectors[0].copy_from_slice(force),
        scratch: &mut Vec::new(),
        earlier: &mut [],
    })?;
    if !agree(system, Mix::STIFFNESS, &x, &swept)? {
        return Err(differs("sweep"));
    }
    if system.is_damped()
        && let Some(diagonal) = system.damping_diagonal()?
    {
        let mut damped = vec![0.0; x.len()];
        diagonal.iter().for_each(|&(at, c)| damped[at as usize] = c * x[at as usize]);
        if !agree(system, Mix::DAMPING, &x, &damped)? {
            return Err(differs("damping_diagonal"));
        }
    }
    if let Some(rayleigh) = system.rayleigh() {
        let damped = applied(system, Mix::DAMPING, &x)?;
        if !agree(system, Mix::new(rayleigh.mass(), 0.0, rayleigh.stiffness()), &x, &damped)? {
            return Err(differs("rayleigh"));
        }
    }
    if !submatrix_agrees(system, &x)? {
        return Err(differs("stiffness_block"));
    }
    Ok(())
}

fn submatrix_agrees<S: System + ?Sized>(system: &mut S, x: &[f64]) -> Result<bool> {
    // The last, so that a place in the list is not the unknown itself.
    let first = x.len() - x.len().div_ceil(2).min(SUBMATRIX_SIZE);
    let unknowns: Vec<u32> = (first..x.len()).map(|at| at as u32).collect();
    let Some(entries) = system.stiffness_block(&unknowns) else { return Ok(true) };
    let mut part = x.to_vec();
    part[..first].fill(0.0);
    let (mut residual, sizes) = product(system, Mix::STIFFNESS, &part)?;
    for (row, column, entry) in entries {
        if row.max(column) as usize >= unknowns.len() {
            return Ok(false);
        }
        residual[first + row as usize] -= entry * part[first + column as usize];
    }
    is_rounding(system, [total(&residual[first..]), total(&sizes[first..])])
}

/// Refuses a factor that claims to be exact, and does not undo the product with `mix`.
pub(crate) fn verify_factor<S: System + ?Sized>(
    system: &mut S,
    mix: Mix,
    factor: &mut Factor,
) -> Result<()> {
    if system.is_trusted() || !factor.is_exact() {
        return Ok(());
    }
    // The first shows the large rows, and the second the small ones.
    let start = trial(system, 0);
    for right in [applied(system, mix, &start)?, start] {
        let mut solution = right.clone();
        factor.try_solve(&mut solution)?;
        if !agree(system, mix, &solution, &right)? {
            return Err(Error::invalid(format!(
                "the system's `factor` disagrees with its `apply` for {} M + {} C + {} K; a solver \
                 that stops early must be a `Factor::iterative`",
                mix.mass(),
                mix.damping(),
                mix.stiffness()
            )));
        }
    }
    Ok(())
}

/// Refuses a factor that does not undo the product with `real` + i·`imaginary`.
pub(crate) fn verify_complex_factor<S: System + ?Sized>(
    system: &mut S,
    [real, imaginary]: [Mix; 2],
    factor: &mut ComplexFactor,
) -> Result<()> {
    if system.is_trusted() {
        return Ok(());
    }
    let [mut a, mut b] = [trial(system, 0), trial(system, 1)];
    let [mut x, mut y] = [a.clone(), b.clone()];
    factor.try_solve(&mut x, &mut y)?;
    add_scaled(&mut a, 1.0, &applied(system, imaginary, &y)?);
    add_scaled(&mut b, -1.0, &applied(system, imaginary, &x)?);
    if agree(system, real, &x, &a)? && agree(system, real, &y, &b)? {
        return Ok(());
    }
    Err(Error::invalid("the system's `factor_complex` disagrees with its `apply`"))
}
