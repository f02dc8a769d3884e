//! The `wp` command.

use std::process::ExitCode;

fn main() -> ExitCode {
    wp_cli::command::execute(std::env::args_os()).into()
}
