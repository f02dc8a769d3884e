"""Every result is the command's, to the last bit."""

import html
import json
import pickle
import re
import subprocess
import sysconfig
import tomllib
from pathlib import Path

import meshio
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.io import mmread

import wavebound


def table(path):
    return np.genfromtxt(path, delimiter=",", skip_header=1)


def figures(summary):
    return {key: value for key, value in summary.items() if key != "seconds"}


def assert_is_folder(result, folder):
    assert figures(result.summary) == figures(json.loads(Path(folder, "summary.json").read_text()))
    assert_array_equal(np.column_stack([*result.history.values()]), table(f"{folder}/history.csv"))
    for name, values in [("receivers", result.traces), ("receiver_bounds", result.error_bars)]:
        assert_array_equal(np.column_stack([result.times, values]), table(f"{folder}/{name}.csv"))


@pytest.mark.parametrize("out", [None, "own"])
def test_a_mesh_with_a_tolerance_snapshots_and_an_estimate(wp, examples, out):
    drum = examples / "drum/drum.toml"
    changes = {"output.snapshots": 0.001, "accuracy.estimate": True, "time.end": 0.002}
    wp("run", drum, *(f"--set={key}={json.dumps(value)}" for key, value in changes.items()))
    result = wavebound.run(drum, set=changes, out=out)

    assert_is_folder(result, "drum.out")
    assert result.summary["estimate"]["traces"] > 0
    assert_array_equal(result.snapshots.times, [0, 0.001, 0.002])
    # The file holds an element with a bubble as a cubic one, so only the vertices are shared.
    saved = meshio.read(sorted(Path("drum.out/snapshots").iterdir())[1])
    nodes = {tuple(point): node for node, point in enumerate(result.snapshots.nodes)}
    corners = np.unique(saved.cells[0].data[:, :3])
    own = [nodes[tuple(point)] for point in saved.points[corners]]
    assert_array_equal(result.snapshots.u[1, own], saved.point_data["u"][corners].ravel())
    assert_array_equal(result.snapshots.v[1, own], saved.point_data["v"][corners].ravel())
    for name, (values,) in meshio.read("drum.out/error_map.vtu").cell_data.items():
        assert_array_equal(np.sort(result.maps[name]), np.sort(values.ravel()))

    page = Path("drum.out/report.html").read_text("utf-8")
    pictures = re.findall("<svg.*?</svg>", page, re.S)
    assert len(pictures) > 6
    assert re.findall("<svg.*?</svg>", result.report(), re.S) == pictures
    assert {path.name for path in Path().iterdir()} == {"drum.out", out or "drum.out"}
    if out:
        assert_is_folder(result, out)


def test_arrays_give_what_their_files_give(wp, examples):
    folder = examples / "frame"
    wp("run", folder / "frame.toml", "--set=time.end=3")
    frame = tomllib.loads((folder / "frame.toml").read_text("utf-8"))
    frame["matrices"] = {key: mmread(folder / name) for key, name in frame["matrices"].items()}
    times, values = np.loadtxt(folder / "synthetic_record.csv", delimiter=",", skiprows=2).T
    signal = {"times": times, "values": values, "scale": 9.80665}
    frame["source"] = [{"influence": mmread(folder / "influence.mtx"), "signal": signal}]
    result = wavebound.run(frame, set={"time.end": 3})

    assert result.bound == json.loads(Path("frame.out/summary.json").read_text())["bound"]
    assert_array_equal(result.traces, table("frame.out/receivers.csv")[:, 1:])
    assert_array_equal(result.error_bars, table("frame.out/receiver_bounds.csv")[:, 1:])
    assert_array_equal(result.u_end, mmread("frame.out/u_end.mtx").ravel())
    assert_array_equal(result.v_end, mmread("frame.out/v_end.mtx").ravel())


@pytest.mark.parametrize("out", [None, "own"])
def test_a_suite(wp, examples, out):
    tower = examples / "tower/tower.toml"
    changes = {"time.end": 1, "bound.modes": 0}
    summary = wp("run", tower, *(f"--set={key}={value}" for key, value in changes.items()))
    suite = wavebound.run(tower, set=changes, out=out)
    assert suite.summary == summary
    assert list(suite) == [case["name"] for case in summary["cases"]]
    assert_is_folder(suite["clay"], "tower.out/clay")
    assert_array_equal(wavebound.run(tower, set=changes, case="clay").traces, suite["clay"].traces)


def test_check(wp, examples):
    drum = examples / "drum/drum.toml"
    report, printed = wavebound.check(drum), wp("check", drum)
    assert {**report, "expected": None} == {**printed, "expected": None}
    assert "stab" in str(report)


def test_modes(wp, examples):
    frame = examples / "frame/frame.toml"
    summary, modes = wp("modes", frame, "--count=4"), wavebound.modes(frame, 4, out="own")
    assert modes.summary == summary
    assert_array_equal(modes.frequencies, summary["frequencies"])
    assert_array_equal(modes.shapes, mmread("frame.out/modes.mtx"))
    assert_array_equal(modes.shapes, mmread("own/modes.mtx"))


def test_assemble_and_certify(wp, examples):
    pulse, changes = examples / "certify/pulse.toml", {"time.end": 0.5, "damping.modal": 0.1}
    changes |= {"mesh.square": 10, "source.signal": "sin(t)", "space.degree": 1}
    flags = [f"--set={key}={value}" for key, value in changes.items()]
    wp("export", pulse, *flags)
    system = wavebound.assemble(pulse, set=changes)
    for name in ("mass", "damping", "stiffness"):
        saved = mmread(f"pulse.out/{name}.mtx")
        assert_array_equal(getattr(system, name).toarray(), saved.toarray())
    assert_array_equal(system.points, mmread("pulse.out/nodes.mtx"))
    time, signal = table("pulse.out/signals.csv")[100]
    assert_array_equal(system.load(time), signal * mmread("pulse.out/loads.mtx").ravel())

    stepper, times = wavebound.Stepper(pulse, set=changes), np.linspace(0, 0.5, 51)
    rows = np.array([stepper.advance_to(time).u for time in times])
    np.save("rows.npy", np.column_stack([times, rows]))
    summary = wp("certify", pulse, "--snapshots=rows.npy", *flags)
    certified = wavebound.certify(pulse, times, np.asfortranarray(rows), set=changes, out="own")
    assert figures(certified.summary) == figures(summary)
    assert_array_equal(table("own/history.csv"), table("pulse.certified.out/history.csv"))
    assert_array_equal(certified.history["bound"], table("own/history.csv")[:, 1])


def test_the_package_installs_the_command():
    command = Path(sysconfig.get_path("scripts"), "wp")
    version = subprocess.run([command, "--version"], capture_output=True, text=True)
    assert version.stdout == f"wp {wavebound.__version__}\n"
    assert subprocess.run([command, "run", "missing.toml"], capture_output=True).returncode == 2


def test_a_notebook_gets_the_report_and_names_stay_text(square):
    square["receiver"][0]["name"] = "<b>'&"
    result = pickle.loads(pickle.dumps(wavebound.run(square)))
    (page,) = re.findall(r'^<iframe [^<]*srcdoc="([^"<]*)"', result._repr_html_())
    assert html.unescape(page) == result.report()
    assert "&lt;b&gt;" in result.report()
    assert "<b>'" not in result.report()
    assert wavebound.run({**square, "output": {"report": False}})._repr_html_() is None
