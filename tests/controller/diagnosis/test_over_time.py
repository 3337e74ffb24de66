"""What only hours of scans can show, through the whole controller with default settings."""

import json
import random
from dataclasses import replace

import numpy as np
import pytest

from controller.core.settings import LimitSettings
from pvmodel.array import Conditions
from pvmodel.cell import CellFault
from pvmodel.curve import Curve
from pvpeak.bench.diagnosis.days import DAY_S, HOUR_S, Setup, Sky, TimeLapse, cell_celsius, events_through
from pvpeak.bench.diagnosis.shaded_days import SHADES, shaded_day
from pvpeak.bench.instruments import INSTRUMENTS
from tests.controller.diagnosis.support import array_of

ARRAY = array_of(3)
MODEL = ARRAY.model()
SKY = Sky.clear()
CRACKED = CellFault(light=0.4, shunt_ohms=200.0)


def conditions(t, faults=()):
    suns = max(SKY.suns_at(t % (2 * DAY_S)), 1e-6)
    return Conditions(suns, cell_celsius(suns), faults)


def watch(curve_at, hours, setup=None):
    """The hour, kind of event and details of each finding that came or went."""
    events = events_through(ARRAY, TimeLapse(curve_at, 600.0), hours * HOUR_S, setup or Setup())
    return [(t / HOUR_S, event.kind, event.details) for t, event in events if "kind" in event.details]


def mismatches(events):
    return [event for event in events if event[2]["kind"] == "persistent_mismatch"]


def cracked_until(hour):
    return lambda t: MODEL.curve(conditions(t, (CRACKED,) if t < hour * HOUR_S else ()), 400)


def test_a_step_that_stays_is_raised_once_with_its_heat_and_outlives_night_and_restarts_until_it_goes():
    events = watch(cracked_until(27), 29, Setup(restart_every_s=3 * HOUR_S))
    (raised_at, raised, finding), (cleared_at, cleared, _) = mismatches(events)
    assert (raised, cleared) == ("finding", "finding_cleared")
    assert raised_at < 6
    assert 26.8 < cleared_at < 28
    assert json.dumps(dict(finding))
    then = conditions(raised_at * HOUR_S, (CRACKED,))
    # Once the bypass diode is open the heat is constant, and the model's grid can only underrate it.
    around_the_peak = MODEL.curve(then).peak_volts * np.linspace(0.9, 1.1, 15)
    heat = max(MODEL.fault_watts(volts, then, CRACKED) for volts in around_the_peak)
    assert finding["cell_watts"] == pytest.approx(heat, rel=0.2)
    assert finding["cell_current_share"] == pytest.approx(0.4, abs=0.03)
    assert "it is in reverse bias" in finding["message"]


def test_a_weak_cell_that_sets_the_current_at_the_peak_is_not_in_reverse():
    slight = (replace(CRACKED, light=0.9),)
    [(_, _, finding)] = mismatches(watch(lambda t: MODEL.curve(conditions(t, slight), 400), 6))
    assert finding["cell_watts"] == finding["reverse_volts"] == 0
    assert finding["worst_cell_watts"] > 50
    assert "it is not in reverse bias" in finding["message"]


def test_a_slow_load_with_ratings_still_raises_it():
    limits = LimitSettings(watts=1.2 * ARRAY.p_mp, amps=1.3 * ARRAY.i_sc)
    assert mismatches(watch(cracked_until(99), 6, Setup(0.25, INSTRUMENTS["sluggish"], limits)))


def test_a_step_in_light_that_never_changes_may_be_a_shadow():
    curve = MODEL.curve(Conditions(1.0, 25, (CRACKED,)), 400)
    assert {details["kind"] for *_, details in watch(lambda t: curve, 6)} == {"steps"}


def test_a_shadow_whose_depth_barely_changes_as_it_creeps_along_a_row_is_not_raised():
    name = "chimney, half-cut"
    events = events_through(*shaded_day(*SHADES[name](random.Random(f"tune/{name}/0"))), 9 * HOUR_S, Setup())
    assert {event.details["kind"] for _, event in events if "kind" in event.details} == {"steps"}


def with_uneven_resistance(t):
    """Failing solder bonds: two fifths of every cell are reached only through a large resistance."""
    cut_off = replace(MODEL, module=replace(MODEL.module, resistance_series=2.0))
    good, poor = MODEL.curve(conditions(t), 400), cut_off.curve(conditions(t), 400)
    return Curve(good.volts, 0.6 * good.amps + 0.4 * poor.amps_at(good.volts))


def with_a_leak(t):
    curve = MODEL.curve(conditions(t), 400)
    return Curve(curve.volts, np.maximum(curve.amps - curve.volts / 90.0, 0))


@pytest.mark.parametrize(
    ("curve_at", "kind", "cause"),
    [
        (with_uneven_resistance, "series_resistance", "mostly resistance"),
        (with_a_leak, "shunt", "mostly a leak"),
    ],
)
def test_two_irradiances_tell_resistance_from_a_leak(curve_at, kind, cause):
    events = events_through(ARRAY, TimeLapse(lambda t: curve_at(4 * t), 600.0), 2.6 * HOUR_S, Setup())
    scans = [(t, event.details["findings"]) for t, event in events if event.kind == "scan_done"]
    afternoon = [findings for t, findings in scans if t > 1.4 * HOUR_S]
    assert len(afternoon) > 5
    for [finding] in afternoon:
        assert finding["kind"] == kind
        assert cause in finding["message"]
