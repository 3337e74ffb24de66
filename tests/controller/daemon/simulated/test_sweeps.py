"""Sweeps on a schedule and on request, what `sweep` makes of them, and a scan that is waited for."""

import asyncio
import json
from itertools import pairwise

import numpy as np
import pytest

import pvpeak
from controller import load_config
from controller.daemon.sweeps import SweepRequest
from controller.daemon.wording import describe_scan, describe_status
from controller.history.periods import Period
from controller.history.reader import read_history
from controller.view import Refused
from drivers.interface import DriverError
from pvmodel.errors import InputError
from pvpeak.commands.sweep import sweep_alone
from pvpeak.commands.sweep_output import SweepOutput
from tests.controller.daemon.simulated.instruments import ScriptedMock
from tests.controller.daemon.support import MOCK, daemon, tracking, until
from tests.support import write_settings

SENSOR = '[[sensors]]\nprofile = "mock"\ngives = ["irradiance", "temperature"]\n'
SWEEPS = "[sweeps]\ninterval = 10\npoints = 30\n"
SKY = MOCK + 'scenario = "sky.toml"\n'


def stored(directory):
    with read_history(directory / "roof.state") as reader:
        return list(reader.curves(Period()))


async def swept(directory, capsys, rest=MOCK, csv_path=None, plot_path=None, points=40, **request):
    """What `sweep --json` prints with no daemon."""
    config = load_config(write_settings(directory, rest))
    event = await sweep_alone(config, SweepRequest(points, **request), asyncio.Event())
    capsys.readouterr()
    SweepOutput(config, csv_path, plot_path, as_json=True).deliver(event)
    return json.loads(capsys.readouterr().out)


async def test_scheduled_sweeps_are_stored_with_their_conditions_and_power_at_stc(tmp_path):
    (tmp_path / "sky.toml").write_text("irradiance = 800\ntemperature = 45\n")
    async with daemon(tmp_path, SKY + SENSOR + SWEEPS + 'direction = "forward"\n') as service:
        await asyncio.sleep(30)
    steps = zip(service.seen.samples[1:], pairwise(service.seen.states), strict=True)
    starts = [sample.t for sample, step in steps if step == ("tracking", "scanning")]
    assert np.diff(starts) == pytest.approx([10, 10], abs=0.2)
    assert starts[0] < 4
    curve = stored(tmp_path)[0]
    assert (curve.scheduled, curve.steady, curve.direction, curve.points) == (True, True, "forward", 30)
    assert (curve.irradiance_before, curve.irradiance_after, curve.temperature) == pytest.approx(
        (800, 800, 45)
    )
    assert curve.point_seconds() == sorted(curve.point_seconds())
    assert curve.stc()["of_rated"] == pytest.approx(1, abs=0.015)


@pytest.mark.parametrize("sensor", [SENSOR, ""])
@pytest.mark.parametrize(("irradiance", "count"), [(0, 0), (300, 0), (600, 2)])
async def test_no_sweep_is_kept_below_the_least_irradiance(tmp_path, sensor, irradiance, count):
    (tmp_path / "sky.toml").write_text(f"irradiance = {irradiance}\n")
    async with daemon(
        tmp_path, SKY + sensor + SWEEPS + "min_irradiance = 400\n", ScriptedMock({"irradiance": irradiance})
    ):
        await asyncio.sleep(20)
    assert len(stored(tmp_path)) == count


async def test_a_sweep_longer_than_its_interval_leaves_time_for_tracking(tmp_path):
    async with daemon(tmp_path, MOCK + "[sweeps]\ninterval = 5\npoints = 60\n", ScriptedMock()) as service:
        await asyncio.sleep(45)
    assert service.seen.states.count("tracking") > 100


async def test_a_sweep_on_request_follows_the_scheduled_one_and_shows_its_progress(tmp_path):
    async with daemon(tmp_path, MOCK + SENSOR + SWEEPS, ScriptedMock()) as service:
        await until(lambda: (service.status().progress or {}).get("readings") == 7)
        assert "scanning (sweep: 7 of 30 points)" in describe_status(service.status().as_json())
        answer = await service.commands["sweep"](points=20, irradiance=950)
        assert (len(answer["volts"]), service.status().progress) == (20, None)
    rows = [
        (curve.points, curve.scheduled, curve.irradiance, curve.temperature) for curve in stored(tmp_path)
    ]
    assert rows == [(30, True, 1000, 25), (20, False, 950, 25)]


@pytest.mark.parametrize(("hold", "volts"), [('"open-circuit"', 37.9), ("20", 20)])
async def test_a_held_array_is_swept_and_goes_back(tmp_path, hold, volts):
    async with daemon(tmp_path, f"{MOCK}[control]\nhold = {hold}\n{SWEEPS}", ScriptedMock()) as service:
        await asyncio.sleep(18)
        assert service.status().volts == pytest.approx(volts, abs=0.2)
    assert [kind for kind in service.seen.kinds if kind.endswith("_done")] == ["sweep_done"] * 2


async def test_a_charger_refuses_hold_before_it_is_reached(tmp_path):
    charger = f'[driver]\nkind = "modbus"\nprofile = "morningstar-tristar"\naddress = "{tmp_path}/no-port"\n'
    with pytest.raises(InputError, match=r"control\.hold: a charger"):
        async with daemon(tmp_path, charger + "[control]\nhold = 30\n"):
            pass


async def test_a_lone_sweep_is_stored_with_typed_conditions_and_gives_the_power_at_stc(tmp_path, capsys):
    (tmp_path / "sky.toml").write_text("irradiance = 700\ntemperature = 50\n")
    report = await swept(tmp_path, capsys, SKY + SWEEPS, irradiance=700, temperature=50)
    assert report["stc"]["of_rated"] == pytest.approx(1, abs=0.02)
    (curve,) = stored(tmp_path)
    assert (curve.irradiance, curve.temperature, curve.stc()) == (700, 50, report["stc"])


async def test_changing_light_is_marked_and_not_translated(tmp_path, capsys):
    (tmp_path / "sky.toml").write_text("irradiance = [[0, 900], [30, 600]]\n")
    report = await swept(tmp_path, capsys, SKY + SENSOR)
    assert (report["steady"], report["stc"]) == (False, None)
    assert report["irradiance_before"] > report["irradiance"] > report["irradiance_after"]


async def test_both_directions_give_a_hysteresis_and_a_file_of_two_curves(tmp_path, capsys):
    report = await swept(
        tmp_path, capsys, MOCK, tmp_path / "both.csv", tmp_path / "both.svg", direction="both"
    )
    assert all(
        way in (tmp_path / "both.svg").read_text() for way in ("Measured forward", "Measured in reverse")
    )
    assert report["hysteresis"] == pytest.approx(0, abs=0.01)
    assert [len(curve.volts) for curve in pvpeak.read_curves(tmp_path / "both.csv")] == [40, 40]


@pytest.mark.parametrize(
    ("rest", "reason"),
    [
        ("[limits]\nwatts = 100\n", "a limit of current or power"),
        ("min_volts = 15\n", "only reach from 15.0 V"),
    ],
)
async def test_a_sweep_that_stops_short_says_why(tmp_path, capsys, rest, reason):
    report = await swept(tmp_path, capsys, MOCK + rest)
    assert report["partial"]
    assert reason in report["notes"][0]


@pytest.mark.parametrize("min_volts", [34, 50])
async def test_good_light_with_no_peak_fails_but_keeps_the_points(tmp_path, capsys, min_volts):
    with pytest.raises(DriverError, match=r"no usable curve: .*could only reach"):
        await swept(tmp_path, capsys, MOCK + f"min_volts = {min_volts}\n", tmp_path / "short.csv")
    assert (tmp_path / "short.csv").exists()


async def test_darkness_is_no_failure(tmp_path, capsys):
    (tmp_path / "sky.toml").write_text("irradiance = 0\n")
    assert "the array is dark" in (await swept(tmp_path, capsys, SKY))["notes"][0]


async def test_a_scan_that_is_waited_for_gives_its_result(tmp_path):
    async with daemon(tmp_path, driver=ScriptedMock()) as service:
        await tracking(service)
        scan = asyncio.create_task(service.commands["scan"](wait=True))
        await until(lambda: (service.status().progress or {}).get("readings"))
        assert service.status().progress["task"] == "scan"
        assert "Highest     2" in describe_scan(await scan)
        assert service.status().progress is None


async def test_a_scan_is_not_waited_for_through_the_night_or_a_fault(tmp_path):
    async with daemon(tmp_path, driver=ScriptedMock({"irradiance": 0})) as service:
        await until(lambda: service.status().online)
        with pytest.raises(Refused, match="too little light"):
            await service.commands["scan"](wait=True)
        scan = asyncio.create_task(service.commands["scan"](wait=True))
        await asyncio.sleep(1)
        await service.commands["off"]()
        with pytest.raises(Refused, match="switched off"):
            await scan


async def test_a_small_device_is_shown_in_small_units(tmp_path):
    cell = {
        "v_oc": 1.1,
        "i_sc": 0.0026,
        "v_mp": 0.9,
        "i_mp": 0.0024,
        "cells_in_series": 1,
        "bypass_diodes": 0,
    }
    async with daemon(tmp_path, module=cell) as service:
        await asyncio.sleep(15)
        text = describe_status(service.status().as_json())
    assert all(unit in text for unit in (" mW at 0.9", " mA", " mWh"))


async def test_a_reload_that_ends_the_schedule_just_as_a_sweep_is_due_leaves_none_behind(tmp_path):
    async with daemon(
        tmp_path, MOCK + "[control]\nperiod = 1\n[sweeps]\ninterval = 1\npoints = 2\n"
    ) as service:
        await until(lambda: "sweep_done" in service.seen.kinds)
        await asyncio.sleep(0.95)
        service._loop.sweeps.fail("so that the next is due in the reload's own turn")
        write_settings(tmp_path)
        await service.reload()
        assert service.status().progress is None


async def test_a_scan_that_is_waited_for_tells_of_a_hotspot_that_it_alone_has_seen(tmp_path):
    weak_cell = {"cell_fault": [{"light": 0.35, "shunt_ohms": 3.5}]}
    async with daemon(tmp_path, driver=ScriptedMock(weak_cell)) as service:
        await tracking(service)
        told = describe_scan(await service.commands["scan"](wait=True))
    assert "Hotspot risk: " in told
