"""`pvpeak run` as a process of its own, killed or left without room on its disk."""

import asyncio
import random
import resource
import sqlite3
import subprocess
import sys
from contextlib import closing, contextmanager

import aiohttp
import pytest

from pvpeak.bench.footprint.mosquitto import Mosquitto, free_port
from tests.controller.history.support import stored
from tests.controller.outputs.broker import mqtt_table, needs_mosquitto, subscribed
from tests.controller.outputs.support import PERIOD_S, until
from tests.support import write_settings

# Commits follow one another at once, so that a kill is likely to fall inside one.
HASTY_PVPEAK = """
from pvpeak.cli.main import main
from controller.history import recorder
recorder.COMMIT_INTERVAL_S = recorder.SHORTEST_COMMIT_INTERVAL_S = {interval_s}
main()
"""


@contextmanager
def running(directory, tables="", period_s=PERIOD_S):
    settings = write_settings(directory, f'[driver]\nkind = "mock"\n[control]\nperiod = {period_s}\n{tables}')
    command = [sys.executable, "-c", HASTY_PVPEAK.format(interval_s=period_s), "run", "-c", settings]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.kill()


def whole(store):
    """The stored total, once the file has proved sound and true to its points."""
    result = stored(store)
    assert sum(day["energy_wh"] for day in result["days"]) == pytest.approx(result["energy_wh"])
    with closing(sqlite3.connect(f"file:{store}/history.db?mode=ro", uri=True)) as database:
        assert database.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
    assert not list(store.glob("*damaged*"))
    return result["energy_wh"]


async def stored_beyond(store, energy_wh):
    await until(lambda: stored(store)["energy_wh"] > energy_wh)
    return stored(store)["energy_wh"]


async def test_kills_at_random_moments_lose_nothing_that_was_committed(tmp_path):
    store, moments, total_wh = tmp_path / "roof.state", random.Random(5), 0.0
    for _ in range(4):
        with running(tmp_path, period_s=0.001):
            await stored_beyond(store, total_wh)
            await asyncio.sleep(moments.uniform(0, 0.2))
            committed_wh = stored(store)["energy_wh"]
        total_wh = whole(store)
        assert total_wh >= committed_wh
    assert [event["kind"] for event in stored(store)["events"]].count("started") == 4


@needs_mosquitto
async def test_the_broker_announces_a_killed_daemon_as_offline(tmp_path):
    with Mosquitto(tmp_path) as broker:
        async with subscribed(broker) as subscriber:
            with running(tmp_path, mqtt_table(broker)):
                assert await subscriber.hears("site/roof/availability") == "online"
            await subscriber.hears("site/roof/availability", lambda payload: payload == "offline")


async def test_on_a_full_disk_the_loop_keeps_its_pace_and_the_history_catches_up_later(tmp_path):
    store, address = tmp_path / "roof.state", f"127.0.0.1:{free_port()}"

    async def get(path):
        async with aiohttp.request("GET", f"http://{address}/{path}") as response:
            return await (response.json() if path.startswith("api") else response.text())

    async def complaint():
        return (await get("api/status"))["history_error"]

    with running(tmp_path, f'[web]\nlisten = "{address}"') as process:
        committed_wh = await stored_beyond(store, 0)
        limits = resource.prlimit(process.pid, resource.RLIMIT_FSIZE)
        resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (0, limits[1]))
        assert "full" in await until(complaint)

        ages = []
        for _ in range(25):
            await asyncio.sleep(1.7 * PERIOD_S)
            status = await get("api/status")
            ages.append(status["reading_age_s"])
        assert sorted(ages)[len(ages) // 2] < 3 * PERIOD_S
        assert 'pvpeak_history_ok{array="roof"} 0' in await get("metrics")
        assert committed_wh <= whole(store) < status["energy_wh"]

        resource.prlimit(process.pid, resource.RLIMIT_FSIZE, limits)
        await stored_beyond(store, status["energy_wh"])
        process.terminate()
        assert await asyncio.to_thread(process.wait, 60) == 0
    assert whole(store) > status["energy_wh"]
