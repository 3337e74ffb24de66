"""One seed: a stretch of overlapping mishaps, and then a calm in which tracking must come back."""

import asyncio
import random
import statistics
import tempfile
import traceback
from collections import deque
from contextlib import nullcontext
from pathlib import Path
from typing import NamedTuple

from structlog.testing import capture_logs

from tests.soak import mishaps
from tests.soak.clock import SimulatedLoop
from tests.soak.old_faults import OLD_FAULTS
from tests.soak.site import envelope
from tests.soak.world import World

# Processor time goes by the sample, so a site with a slow instrument is simulated for longer.
SAMPLES_OF_TROUBLE, LEAST_TROUBLE_S = 1800, 200.0
BURSTS = 7
CHECK_S = 1.0
RECOVERY_S = 1000.0  # time for a periodic search, should the first have missed the global peak
RECOVERED_SHARE, RECOVERED_FOR_CHECKS = 0.9, 10
HEADROOM = 0.97
_MEMORY_DISK = Path("/dev/shm")


class Outcome(NamedTuple):
    seed: int
    seconds: float
    samples: int
    failure: str | None
    diary: list[str]


def soak(seed: int, put_back: str | None = None, only: tuple[str, ...] = ()) -> Outcome:
    """`put_back` names an old fault, and `only` the kinds of mishap to keep to."""
    folder = _MEMORY_DISK if _MEMORY_DISK.is_dir() else None
    with (
        tempfile.TemporaryDirectory(prefix="pvpeak-soak-", dir=folder) as directory,
        capture_logs() as logs,
        OLD_FAULTS[put_back]() if put_back else nullcontext(),
        asyncio.Runner(loop_factory=SimulatedLoop) as runner,
    ):
        return runner.run(_soak(seed, Path(directory), logs, only))


async def _soak(seed, directory, logs, only):
    world = World(
        random.Random(seed), directory, lambda site: max(SAMPLES_OF_TROUBLE * site.period_s, LEAST_TROUBLE_S)
    )
    site, failure = world.site, None
    world.note(f"a {site.kind} instrument every {site.period_s} s, {world.loads[0].identity.ratings}")
    world.note(f"{site.rated_watts:.0f} W, {site.tables}, {world.weather.scenarios}")
    asyncio.get_running_loop().set_exception_handler(
        lambda _, context: world.promises.require(False, f"crash: {context}")
    )
    with world.wired_in():
        watching, living = asyncio.create_task(_watch(world, logs)), asyncio.create_task(_live(world, only))
        (ended, *_), _ = await asyncio.wait([watching, living], return_when=asyncio.FIRST_COMPLETED)
        if error := world.promises.broken or ended.exception():
            failure = (
                str(error)
                if world.promises.broken
                else "crash: " + "".join(traceback.format_exception(error))
            )
        outcome = Outcome(seed, world.now(), world.promises.samples, failure, list(world.diary))
        await _wind_up(world)
    return outcome._replace(diary=[line.replace(str(directory), "") for line in outcome.diary])


async def _watch(world, logs):
    while not world.promises.broken:
        await asyncio.sleep(CHECK_S)
        world.raise_if_crashed()
        world.promises.check()
        for line in logs:
            world.promises.require(line["event"] != "output_failed", f"crash: {line}")
        logs.clear()


async def _live(world, only):
    chance = world.chance
    kinds = [getattr(mishaps, name) for name in only] or mishaps.some_kinds(chance)
    await world.start()
    async with asyncio.TaskGroup() as under_way:
        for begins_at in sorted(chance.uniform(0, world.calm_at) for _ in range(BURSTS)):
            await asyncio.sleep(begins_at - world.now())
            for mishap in chance.choices(
                kinds, [mishaps.WEIGHTS[kind] for kind in kinds], k=chance.randint(1, 5)
            ):
                under_way.create_task(mishap(world))
                await asyncio.sleep(chance.choice(mishaps.SOON_S))
    await asyncio.sleep(world.calm_at - world.now())
    await _recover(world)
    world.promises.check_status_is_json()
    world.promises.require(await world.stop(kill=False), "recovery: the last stop is not confirmed safe")


async def _recover(world):
    """An owner mends the settings and resets what is latched. The daemon must do the rest."""
    world.note("calm")
    world.site.ask_for_the_peak()
    await world.command("reload")
    shares, give_up_at = deque(maxlen=RECOVERED_FOR_CHECKS), world.now() + RECOVERY_S
    resets_left = 6
    while world.now() < give_up_at:
        await asyncio.sleep(CHECK_S)
        status, load = world.service.status(), world.port.load
        asks_for_reset = status.fault or "pvpeak reset" in f"{status.link_error} {status.warnings}"
        if asks_for_reset and resets_left:
            resets_left -= 1
            await world.command("reset")
            await asyncio.sleep(mishaps.RECONNECT_S / 2)
        shares.append(load.volts * load.amps / _best_watts(world, load, status))
        if (
            len(shares) == shares.maxlen
            and statistics.median(shares) > RECOVERED_SHARE
            and not asks_for_reset
        ):
            return
    world.promises.require(False, f"recovery: {statistics.median(shares):.0%} of the peak, and {status}")


def _best_watts(world, load, status):
    limits = envelope(world.config.limits, load)
    avoids = world.config.hotspot.action == "avoid"
    floor_volts = max((finding.get("avoid_volts", 0.0) for finding in status.findings if avoids), default=0.0)
    return max(world.weather.best_watts(HEADROOM * limits.amps, HEADROOM * limits.watts, floor_volts), 1e-9)


async def _wind_up(world):
    world.killed = True
    tasks = asyncio.all_tasks() - {asyncio.current_task()}
    for task in tasks:
        task.cancel()
    await asyncio.gather(*tasks, return_exceptions=True)
