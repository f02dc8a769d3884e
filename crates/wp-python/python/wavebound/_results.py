"""What the package's functions return."""

import html
import json
import math
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from wavebound import _core
from wavebound._arrays import Array

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_HISTORY = ("t", "bound", "eta1", "energy")
_FRAME = (
    '<iframe sandbox title="The report of a wavebound run" srcdoc="{}" '
    'style="width: 100%; height: 720px; border: 0; resize: vertical"></iframe>'
)


class Snapshots(NamedTuple):
    """The whole state at each multiple of `output.snapshots`.

    Attributes:
        times: When they were taken.
        u: `u[time, node]` on a mesh, fixed nodes included; `u[time, node, axis]` in a solid; and
            `u[time, row]` with matrices.
        v: The same for the velocity.
        nodes: On a mesh, a row of x, y and z for each node.
    """

    times: Array
    u: Array
    v: Array
    nodes: Array | None


class Result:
    """The results of a run or of a certification: those that `wp` writes to its folder.

    It prints as the command's text, and a notebook shows its report.

    Attributes:
        summary: The keys of `summary.json`, with the bounds, estimates, peaks and caveats.
        times: The times of the readings.
        receivers: The names of the receivers.
        traces: The readings, as `traces[time, receiver]`.
        error_bars: How far at most each reading is from the exact one on this mesh, with the
            caveats of the bound. `None` if there are none.
        history: The columns `t`, `bound`, `eta1` and `energy`, at t = 0 and after each step.
            A bound that is not computed is NaN.
        u_end: The displacement at the end, in the order of the unknowns, if the run got there.
        v_end: The same for the velocity.
        snapshots: The state at each multiple of `output.snapshots`, if that is given.
        maps: Where the whole error lies, with a value for each cell, if it is measured.
    """

    def __init__(self, parts: Mapping[str, Any]) -> None:
        self.summary: dict[str, Any] = json.loads(parts["summary"])
        self.receivers: list[str] = [receiver["name"] for receiver in self.summary["receivers"]]
        readings, bars = parts["readings"], 1 + len(self.receivers)
        self.times: Array = readings[:, 0]
        self.traces: Array = readings[:, 1:bars]
        self.error_bars: Array | None = readings[:, bars:] if readings.shape[1] > bars else None
        self.history: dict[str, Array] = dict(zip(_HISTORY, parts["history"].T, strict=True))
        self.u_end: Array | None
        self.v_end: Array | None
        self.u_end, self.v_end = parts["end_state"] or (None, None)
        times, *fields = parts["snapshots"]
        self.snapshots: Snapshots | None = None
        if len(times):
            u, v = (_by_node(field, len(times), parts["components"]) for field in fields)
            self.snapshots = Snapshots(times, u, v, parts["nodes"])
        self.maps: dict[str, Array] = parts["maps"]
        self._text: str = parts["text"]
        self._page: _core.Page | str | None = parts["page"]

    @property
    def bound(self) -> float:
        """The proven bound on the time error in the energy norm, at all times of the run.

        It is infinite where there is no guarantee. `summary["bound"]` may then have an estimate.
        """
        return float(self.summary["bound"]) if self.summary["guaranteed"] else math.inf

    def trace(self, name: str) -> Array:
        """The readings of the receiver with this name."""
        if name not in self.receivers:
            raise KeyError(f"there is no receiver {name!r}; the first are {self.receivers[:8]}")
        return self.traces[:, self.receivers.index(name)]

    def report(self) -> str | None:
        """The page `report.html`, unless `output.report` is false."""
        if isinstance(self._page, _core.Page):
            self._page = self._page.html()
        return self._page

    def __repr__(self) -> str:
        return self._text.rstrip()

    def _repr_html_(self) -> str | None:
        # A frame keeps the page's styles out of the notebook.
        page = self.report()
        return page and _FRAME.format(html.escape(page))

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_page": self.report()}


class Suite(Mapping[str, Result]):
    """The `Result` of each case or shot that has one, by its name and in the problem's order.

    Attributes:
        summary: The keys of the suite's `summary.json`: how each case went, and the envelope.
    """

    def __init__(self, parts: Mapping[str, Any]) -> None:
        self.summary: dict[str, Any] = json.loads(parts["summary"])
        names, cases = (case["name"] for case in self.summary["cases"]), parts["cases"]
        self._cases = {name: Result(cases[name]) for name in names if name in cases}
        self._text: str = parts["text"]

    def __getitem__(self, name: str) -> Result:
        return self._cases[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._cases)

    def __len__(self) -> int:
        return len(self._cases)

    def __repr__(self) -> str:
        return self._text.rstrip()


class Check(dict[str, Any]):
    """The keys of `wp check --json`. It prints as the command's text."""

    def __init__(self, keys: str, text: str) -> None:
        super().__init__(json.loads(keys))
        self._text = text

    def __repr__(self) -> str:
        return self._text.rstrip()


class Modes:
    """A problem's lowest natural modes. It prints as the command's table.

    Attributes:
        summary: The keys of `modes.json`, with the proven intervals and the effective masses.
        frequencies: Rising, in cycles per unit time.
        shapes: `shapes[unknown, mode]`, as SciPy has them, each scaled to a modal mass of 1.
        nodes: On a mesh, a row of x, y and z for each node, fixed ones included.
        nodal_shapes: On a mesh, `nodal_shapes[mode, node]`; a solid has a last index for the axis.
    """

    def __init__(self, parts: Mapping[str, Any]) -> None:
        self.summary: dict[str, Any] = json.loads(parts["summary"])
        self.frequencies: Array = np.array(self.summary["frequencies"], np.float64)
        count = len(self.frequencies)
        self.shapes: Array = parts["shapes"].reshape(count, -1).T
        self.nodes: Array | None = None
        self.nodal_shapes: Array | None = None
        if parts["on_mesh"] is not None:
            self.nodes, values, components = parts["on_mesh"]
            self.nodal_shapes = _by_node(values, count, components)
        self._text: str = parts["text"]

    def __repr__(self) -> str:
        return self._text.rstrip()


class System:
    """A problem's M u'' + C u' + K u = b(t), for the free unknowns in their documented order.

    Attributes:
        mass: M.
        damping: C, with all of `damping` in it. It has no entries if nothing damps.
        stiffness: K.
        u0: The displacement at t = 0.
        v0: The velocity at t = 0.
        points: On a mesh, a row of x, y and z for each unknown.
        directions: In a solid, the unit vector along which each unknown moves its node.
    """

    def __init__(self, parts: Mapping[str, Any]) -> None:
        from scipy import sparse

        self.u0: Array = parts["initial"][0]
        self.v0: Array = parts["initial"][1]
        shape = (len(self.u0), len(self.u0))
        matrices = [sparse.csr_array(rows or shape, shape=shape) for rows in parts["matrices"]]
        self.mass: csr_array[np.float64] = matrices[0]
        self.damping: csr_array[np.float64] = matrices[1]
        self.stiffness: csr_array[np.float64] = matrices[2]
        self.points: Array | None = parts["places"][0]
        self.directions: Array | None = parts["places"][1]
        self._load: _core.Load = parts["load"]

    def load(self, time: float) -> Array:
        """b at this time, with the boundary values in it."""
        return self._load.at(time)

    def __repr__(self) -> str:
        return f"<System of {len(self.u0)} unknowns>"


def _by_node(values: Array, count: int, components: int) -> Array:
    return values.reshape((count, -1) if components == 1 else (count, -1, components))
