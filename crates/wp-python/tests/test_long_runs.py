"""Threads, progress, interrupts and processes."""

import json
import multiprocessing
import signal
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import wavebound


@pytest.fixture
def endless(square):
    """Minutes of work, so that a test which does not stop it is noticed."""
    return {**square, "mesh": {"square": 100}, "time": {"end": 3000}, "receiver": None}


def interrupt(progress):
    if progress.steps_taken:
        signal.raise_signal(signal.SIGINT)


def test_other_threads_run_and_ctrl_c_stops_it(endless):
    timer = threading.Timer(0.3, signal.raise_signal, [signal.SIGINT])
    timer.start()
    with pytest.raises(KeyboardInterrupt):
        wavebound.run(endless)


def test_ctrl_c_does_not_wait_for_a_set_up_that_is_stuck(chain):
    released = threading.Event()

    def stuck(_):
        signal.raise_signal(signal.SIGINT)
        return released.wait(60)

    with pytest.raises(KeyboardInterrupt):
        wavebound.run(chain, set={"source.signal": stuck})
    released.set()
    assert wavebound.run(chain).summary["status"] == "done"


def test_progress_is_told_and_a_stepper_goes_on_after_ctrl_c(endless):
    seen = []

    def watch(progress):
        seen.append(progress)
        if sum(bool(it.steps_taken) for it in seen) == 1:
            interrupt(progress)

    stepper = wavebound.Stepper(endless, progress=watch)
    with pytest.raises(KeyboardInterrupt):
        stepper.advance_to(3000)
    last, taken = seen[-1], stepper.steps_taken
    assert f"step {last.steps_taken} of {stepper.steps}" in last.text
    assert 0 < last.bound <= stepper.bound
    assert stepper.step(2).steps_taken == taken + 2


def test_a_notebook_gets_a_line_that_is_cleared(endless, capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "ipykernel", sys)
    threading.Timer(1.5, signal.raise_signal, [signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        wavebound.run(endless)
    _, first, *_, blank, end = capsys.readouterr().err.split("\r")
    assert first.startswith("[")
    assert blank.isspace()
    assert not end


def test_ctrl_c_leaves_a_checkpoint_in_a_folder(endless):
    with pytest.raises(KeyboardInterrupt):
        wavebound.run(endless, out="out", progress=interrupt)
    assert json.loads(Path("out/summary.json").read_text())["status"] == "interrupted"
    assert Path("out/checkpoint.wp").exists()


def test_a_run_resumes_with_its_own_arrays_only(chain):
    chain["output"] = {"checkpoint": 1.5, "snapshots": 1}
    whole = wavebound.run(chain, out="out")
    with pytest.raises(wavebound.InputError, match="another problem"):
        wavebound.run({**chain, "initial": {"u": -chain["initial"]["u"]}}, out="out", resume=True)
    with pytest.raises(wavebound.InputError, match="function"):
        wavebound.run(chain, set={"source.signal": abs}, out="out", resume=True)
    resumed = wavebound.run(chain, out="out", resume=True)
    assert_array_equal(resumed.traces, whole.traces)
    assert_array_equal(resumed.snapshots.u, whole.snapshots.u[2:])


def test_a_checkpoint_knows_which_key_has_which_array(chain):
    a, b = np.arange(5.0), np.ones(5)
    chain |= {"initial": {"u": a, "v": b}, "output": {"checkpoint": 1.5}}
    chain["source"][0]["vector"] = a
    whole = wavebound.run(chain, out="out")
    for change in (
        {"initial": {"v": a, "u": b}},
        {"source": [{"vector": b, "signal": "sin(2*t)"}]},
    ):
        with pytest.raises(wavebound.InputError, match="another problem"):
            wavebound.run(chain | change, out="out", resume=True)
    chain["initial"] = {"v": b, "u": a.copy()}
    chain["matrices"]["stiffness"] = chain["matrices"]["stiffness"].toarray()
    assert_array_equal(wavebound.run(chain, out="out", resume=True).traces, whole.traces)


def test_threads_do_not_change_results(square):
    square |= {"mesh": {"square": 64}, "time": {"end": 0.02}, "receiver": None}
    with ThreadPoolExecutor(3) as pool:
        first, *others = pool.map(lambda count: wavebound.run(square, threads=count), [1, 2, 3])
    for other in others:
        assert_array_equal(other.u_end, first.u_end)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks safely")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_child_can_run_after_its_parent_has(square):
    expected = wavebound.run(square)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        result = pool.apply_async(wavebound.run, [square]).get(60)
    assert_array_equal(result.traces, expected.traces)
