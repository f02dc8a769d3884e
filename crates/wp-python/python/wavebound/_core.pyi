from typing import Any, final

from wavebound._arrays import Array
from wavebound._describe import Description
from wavebound._watch import Watch

__all__ = [
    "VERSION",
    "Load",
    "Page",
    "Stepper",
    "assemble",
    "certify",
    "check",
    "command",
    "modes",
    "run",
]

VERSION: str

@final
class Page:
    def html(self) -> str: ...

@final
class Load:
    def at(self, time: float) -> Array: ...

@final
class Stepper:
    def __new__(cls, description: Description, watch: Watch) -> Stepper: ...
    def advance_to(self, watch: Watch, time: float) -> None: ...
    def step(self, watch: Watch, count: int) -> None: ...
    def position(self) -> tuple[float, int, int, float | None]: ...
    def state(self) -> list[Array]: ...
    def summary(self) -> str: ...
    def results(self) -> dict[str, Any]: ...

def run(
    description: Description, watch: Watch, out: str | None, resume: bool
) -> dict[str, Any]: ...
def check(description: Description, watch: Watch) -> tuple[str, str]: ...
def modes(
    description: Description, watch: Watch, count: int, out: str | None
) -> dict[str, Any]: ...
def certify(
    description: Description,
    watch: Watch,
    times: Array,
    displacements: Array,
    velocities: Array | None,
    out: str | None,
) -> dict[str, Any]: ...
def assemble(description: Description, watch: Watch) -> dict[str, Any]: ...
def command(arguments: list[str]) -> int: ...
