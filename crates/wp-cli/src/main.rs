//! The `wp` command.

use std::process::ExitCode;

fn main() -> ExitCode {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    restart_if_address_space_is_short();
    wp_cli::command::execute(std::env::args_os()).into()
}

/// glibc reserves 64 MB of address space for each thread, at a time of its own choosing, which no
/// forecast of memory can follow. It reads the setting that prevents this only at the start.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
fn restart_if_address_space_is_short() {
    use std::os::unix::process::CommandExt;
    use std::{env, fs, process};

    const ARENAS: &str = "MALLOC_ARENA_MAX";
    let limits = fs::read_to_string("/proc/self/limits").unwrap_or_default();
    let limit = limits.lines().find_map(|line| line.strip_prefix("Max address space"));
    let is_limited = limit.is_some_and(|limit| !limit.trim_start().starts_with("unlimited"));
    if is_limited
        && env::var_os(ARENAS).is_none()
        && let Ok(program) = env::current_exe()
    {
        // This returns only if it fails, and then the run goes on as it is.
        let _ = process::Command::new(program).args(env::args_os().skip(1)).env(ARENAS, "1").exec();
    }
}
