//! Prints the natural frequencies and the leap-frog limit of a structure given by two files:
//! `cargo run -p wp-fem --example frequencies -- M.mtx K.mtx`.

use std::process::ExitCode;

use wp_fem::{Operator, matrix_market};

fn report(mass: &str, stiffness: &str) -> wp_fem::Result<()> {
    let (mass, mass_notes) = matrix_market::read_matrix(mass)?;
    let (stiffness, stiffness_notes) = matrix_market::read_matrix(stiffness)?;
    mass_notes.iter().chain(&stiffness_notes).for_each(|note| eprintln!("note: {note}"));
    let mut operator = Operator::from_matrices(mass, stiffness, None)?;
    println!(
        "leap-frog is stable for steps below {:e}",
        2.0 / operator.largest_eigenvalue()?.sqrt()
    );
    for (index, eigenvalue) in operator.modes()?.eigenvalues().iter().take(10).enumerate() {
        println!("mode {}: {:e} radians per unit time", index + 1, eigenvalue.sqrt());
    }
    Ok(())
}

fn main() -> ExitCode {
    let outcome = match &std::env::args().collect::<Vec<_>>()[..] {
        [_, mass, stiffness] => report(mass, stiffness).map_err(|error| error.to_string()),
        _ => Err("give two Matrix Market files: the mass, then the stiffness".into()),
    };
    outcome.inspect_err(|message| eprintln!("{message}")).map_or(2.into(), |()| ExitCode::SUCCESS)
}
