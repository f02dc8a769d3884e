"""What a peer is asked to do. It imports nothing that might not be installed."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Job:
    mesh: Path
    step: float
    mass: str
    elastic: bool
    hexahedra: bool
    threads: int
    steps: int
    rounds: int

    @property
    def lumped(self) -> bool:
        return self.mass == "lumped"


class UnavailableError(Exception):
    """The peer cannot do the job on this machine."""
