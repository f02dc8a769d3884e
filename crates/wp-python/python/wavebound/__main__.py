"""The `wp` command, which is also `python -m wavebound`."""

import os
import signal
import sys

from wavebound import _core


def main() -> int:
    """Does what the process's arguments say, and returns the exit status."""
    _restart_if_address_space_is_short()
    # The command catches Ctrl-C itself. Python would raise it again when that is over.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _core.command(["wp", *sys.argv[1:]])


def _restart_if_address_space_is_short() -> None:
    """As the Rust binary does: glibc's arenas would spoil the forecast of memory."""
    if sys.platform == "linux" and "MALLOC_ARENA_MAX" not in os.environ:
        import resource

        if resource.getrlimit(resource.RLIMIT_AS)[0] != resource.RLIM_INFINITY:
            arguments = [sys.executable, *sys.orig_argv[1:]]
            os.execve(sys.executable, arguments, {**os.environ, "MALLOC_ARENA_MAX": "1"})


if __name__ == "__main__":
    sys.exit(main())
