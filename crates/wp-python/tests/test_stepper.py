"""Runs that the caller advances, and signals that are functions."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import wavebound

TIMES = [
    {"steps": 50},
    {"tolerance": 1e-3},
    {"tolerance": 1e-3, "q": 0.25},
    {"steps": 30, "order": 4},
]


@pytest.mark.parametrize("time", TIMES)
def test_a_stepper_ends_as_a_run_does(square, time):
    problem = {**square, "time": {"end": 0.5, **time}, "output": {"snapshots": 0.2}}
    whole, stepper = wavebound.run(problem), wavebound.Stepper(problem)
    assert (stepper.time, stepper.steps) == (0, whole.summary["steps"])
    assert stepper.advance_to(0.123).time == 0.123
    early = stepper.result()
    assert (early.summary["status"], early.u_end) == ("running", None)
    assert_array_equal(early.traces, whole.traces[: len(early.times)])

    taken, bounds = stepper.steps_taken, [each.bound for each in stepper]
    assert_array_equal(bounds, whole.history["bound"][taken + 1 :])
    assert stepper.step().done
    assert_array_equal([stepper.u, stepper.v], [whole.u_end, whole.v_end])
    result = stepper.result()
    assert {**result.summary, "seconds": 0} == {**whole.summary, "seconds": 0}
    assert_array_equal(result.error_bars, whole.error_bars)
    assert_array_equal(result.snapshots.u, whole.snapshots.u)


def test_a_stepper_takes_the_mesh_that_a_tolerance_picks(square):
    problem = {**square, "time": {"end": 0.5}, "accuracy": {"tolerance": 1e-3}}
    whole, result = wavebound.run(problem), wavebound.Stepper(problem).step(10**6).result()
    assert len(whole.summary["accuracy"]["attempts"]) > 1
    assert result.summary["estimate"] == whole.summary["estimate"]
    assert_array_equal(result.traces, whole.traces)


@pytest.mark.parametrize("time", [0.1, 0.6, math.nan, "0.3"])
def test_a_stepper_stays_where_it_is_if_it_cannot_go(square, time):
    stepper = wavebound.Stepper(square).advance_to(0.2)
    with pytest.raises(wavebound.InputError):
        stepper.advance_to(time)
    assert stepper.time == 0.2


@pytest.mark.parametrize("time", TIMES)
def test_a_function_is_its_expression_without_the_guarantee(chain, time):
    def signal(t):
        assert 0 <= t <= 2
        return math.sin(2 * t)

    chain["time"] = {"end": 2, **time}
    proven, sampled = wavebound.run(chain), wavebound.run(chain, set={"source.signal": signal})
    assert_allclose(sampled.u_end, proven.u_end, rtol=1e-12)
    assert_allclose(sampled.summary["bound"], proven.bound, rtol=0.05)
    assert sampled.bound == math.inf
    assert [it.split(":")[0] for it in sampled.summary["caveats"]] == ["sampled load"]


def test_a_function_moves_a_side_unless_its_derivative_is_needed(square):
    square |= {"initial": None, "output": {"snapshots": 0.5}}
    square["boundary"] = [{"on": "xmin", "kind": "dirichlet", "signal": "t^3"}]
    changes = {"boundary.signal": lambda t: t**3}
    sampled, proven = wavebound.run(square, set=changes), wavebound.run(square)
    assert_allclose(sampled.snapshots.v, proven.snapshots.v, atol=1e-6)
    with pytest.raises(wavebound.InputError, match="a function has no second derivative"):
        wavebound.run(square, set={**changes, "space.mass": "consistent"})


@pytest.mark.parametrize("calls", [0, 10_000, 25_000])
@pytest.mark.parametrize("cases", [None, [{"name": "a"}, {"name": "b"}]])
def test_a_functions_exception_comes_back_as_it_was_raised(chain, calls, cases):
    error, left = LookupError("no data"), iter(range(calls))

    def signal(t):
        if next(left, None) is None:
            raise error
        return np.sin(t)

    with pytest.raises(LookupError) as caught:
        wavebound.run({**chain, "case": cases}, set={"source.signal": signal})
    assert caught.value is error
    assert caught.traceback[-1].name == "signal"


def test_a_signal_that_reads_its_stepper_is_refused(chain):
    steppers = []
    changes = {"source.signal": lambda t: steppers[0].u[0] if steppers else t}
    steppers.append(wavebound.Stepper(chain, set=changes))
    with pytest.raises(RuntimeError, match="in the middle of another call"):
        steppers[0].step(5)
