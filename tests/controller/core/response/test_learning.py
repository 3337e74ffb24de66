"""The response is learnt from the controller's own moves, on instruments that it is told nothing of."""

import json
from dataclasses import replace

import pytest

from controller import Controller
from drivers.mock.meter import Meter
from drivers.mock.timing import KINDS, Timing
from pvpeak.bench.instruments import INSTRUMENTS
from tests.controller.core.rig import Rig, shadow
from tests.support import make_config

# By hand: the latest start of a move, a whole refresh, and the time to pass the average, filter and lag.
LONGEST_S = {
    "quick": 0.3,
    "bench": 0.55,
    "sluggish": 1.15,
    "averaging": 1.0,
    "filtered": 2.5,
    "converter": 0.45,
}


def seconds_to_learn(rig):
    while rig.controller.response is None:
        rig.step()
        assert rig.t < 60
    return rig.t


@pytest.mark.parametrize("kind", INSTRUMENTS)
def test_the_delay_is_learnt_soon_after_first_light(kind):
    rig = Rig.on(kind, make_config(2), {"shadow": [shadow(falls=30)]})
    assert seconds_to_learn(rig) < (5 if kind == "quick" else 20)
    assert rig.run(60).controller.response.delay_s == pytest.approx(LONGEST_S[kind], rel=0.25, abs=rig.period)


def test_an_average_is_told_from_a_filter_and_a_refresh_is_timed():
    averaging, filtered, sluggish = (
        Rig.on(kind, make_config(2), {"shadow": [shadow(falls=30)]}).run(90).controller.response
        for kind in ("averaging", "filtered", "sluggish")
    )
    assert (averaging.average_s, averaging.filter_s) == pytest.approx((0.8, 0.0), abs=0.12)
    assert (filtered.average_s, filtered.filter_s) == pytest.approx((0.0, 0.5), abs=0.12)
    assert sluggish.refresh_s == pytest.approx(0.5, abs=0.12)


def test_an_ideal_instrument_is_never_waited_for():
    rig = Rig(make_config(2))
    assert seconds_to_learn(rig) < 2
    assert rig.controller.response.delay_s == pytest.approx(rig.period)


def test_it_tracks_while_it_learns_a_meter_that_starts_frozen():
    rig = Rig.on("averaging", make_config(), freeze_s=1.1)
    rig.load.read(0.0)
    rig.load.switch_on(0.0)
    assert rig.run(15).steps[-1].watts > 0.85 * rig.steps[-1].peak_watts
    assert not rig.events("unresponsive")


def test_hours_of_small_steps_do_not_blur_what_large_ones_taught():
    flicker = {"irradiance": [[t, 600 + 250 * (t // 3 % 2)] for t in range(0, 400, 3)]}
    response = Rig.on("averaging", make_config(2), flicker).run(400).controller.response
    assert response.average_s == pytest.approx(0.8, abs=0.15)


@pytest.mark.parametrize(
    ("before", "after"), [("quick", "averaging"), ("averaging", "quick"), ("quick", "bench")]
)
def test_a_change_of_the_meters_setting_is_noticed(before, after):
    rig = Rig.on(before, make_config(2), {"shadow": [shadow(falls=40, lifts=100)]}).run(30)
    load = rig.load
    load.flaws = replace(load.flaws, timing=KINDS[after])
    load._meter = Meter(KINDS[after], 0.3, load._digitise)
    load._meter.start(rig.t - rig.period, load.volts, load.amps)
    rig.run(65)
    assert rig.steps[-1].watts > 0.95 * rig.steps[-1].peak_watts
    rig.controller.request_scan()
    assert rig.run(80).controller.response.delay_s == pytest.approx(
        LONGEST_S[after], rel=0.25, abs=rig.period
    )


def test_what_was_learnt_outlives_the_process():
    first = Rig.on("averaging", make_config(2)).run(30).controller
    second = Controller(make_config(2))
    second.restore(json.loads(json.dumps(first.save())))
    assert second.response.as_json() == first.response.as_json()


@pytest.mark.parametrize(
    "saved", [None, 3, {}, {"delay_s": "soon"}, {"delay_s": -1}, {"delay_s": float("nan")}]
)
def test_a_damaged_response_is_learnt_again(saved):
    rig = Rig.on("bench", make_config(2))
    rig.controller.restore({"response": saved})
    assert rig.controller.response is None
    assert seconds_to_learn(rig) < 20


def test_the_response_of_a_quicker_instrument_is_not_believed_for_long():
    rig = Rig.on("averaging", make_config(2, limits={"watts": 300}))
    rig.controller.restore(Rig(make_config(2)).run(5).controller.save())
    assert max(step.watts for step in rig.run(60).steps) < 300
    assert rig.steps[-1].watts > 270


@pytest.mark.parametrize("new_process", [False, True])
@pytest.mark.parametrize("kind", ["quick", "averaging"])
def test_a_meter_that_freezes_as_the_input_goes_on_again_is_not_taken_for_darkness(kind, new_process):
    rig = Rig.on(kind, make_config(), freeze_s=1.1).run(30)
    saved = rig.controller.save()
    rig.load.hold(None)
    rig.load.read(rig.t + 5)
    rig.steps += [rig.steps[-1]] * round(6 / rig.period)
    if new_process:
        rig.controller = Controller(make_config())
        rig.controller.restore(saved)
    rig.controller.restart(make_config())
    rig.load.switch_on(rig.t)
    assert rig.run(15).efficiency(since=rig.t - 2) > 0.85


def test_a_sweeps_short_steps_do_not_shorten_a_restored_delay():
    learnt = Rig.on("filtered", make_config()).run(60).controller
    rig = Rig.on("filtered", make_config())
    rig.controller.restore(learnt.save())
    rig.sweep(100)
    assert rig.controller.response.delay_s > 0.8 * learnt.response.delay_s


@pytest.mark.parametrize("limits", [{}, {"watts": 200}])
def test_a_sweeps_many_short_steps_do_not_shorten_the_delay(limits):
    rig = Rig.on("averaging", make_config(limits=limits))
    rig.sweep(100)
    assert rig.controller.response.delay_s >= 0.85


def test_the_refresh_of_a_meter_that_takes_snapshots_is_learnt():
    rig = Rig(make_config(), timing=Timing(refresh_s=0.97)).run(20)
    rig.sweep()
    assert rig.controller.response.refresh_s == pytest.approx(0.97, rel=0.25)
