"""What one set-and-read cycle costs through a driver, against the same messages on a bare socket."""

import asyncio
import socket
import statistics
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from drivers.emulators.emulator import Emulator
from drivers.emulators.wires import LOOPBACK
from drivers.factory import make_driver
from drivers.interface import Driver, Ratings
from drivers.mock.load import Flaws, MockLoad
from drivers.mock.sources import CurveSource
from drivers.settings import DriverSettings
from pvmodel.array import Conditions
from pvpeak.commands.emulate import typical_config
from pvpeak.results import Column, ResultTable

# The Korad and the Maynuo are left out, as their profiles pause after a write on purpose.
CASES = (
    ("rigol-dl3000", "tcp"),
    ("siglent-sdl1000x", "tcp"),
    ("itech-it8800", "tcp"),
    ("itech-it8500", "tcp"),
    ("keysight-el30000", "tcp"),
    ("chroma-63200", "tcp"),
    ("ea-el", "rtu+tcp"),
    ("morningstar-tristar", "rtu+tcp"),
    ("boost", "tcp"),
)
ALLOWED_FACTOR, ALLOWED_EXTRA_MS = 1.5, 1.0
ROUNDS, QUICK_ROUNDS, CYCLES_A_ROUND = 20, 3, 25
COLUMNS = (
    Column("messages", "messages", 0),
    Column("bare_ms", "bare socket, ms", 2),
    Column("driver_ms", "driver, ms", 2),
    Column("allowed_ms", "allowed, ms", 2),
    Column("share_of_allowed", "driver / allowed", 2),
)


def run(quick: bool, data: Path | None, mapper: Callable[..., Iterable[Any]]) -> list[ResultTable]:
    """One case at a time, without `mapper`, since this trial is timed by the wall clock."""
    rounds = QUICK_ROUNDS if quick else ROUNDS
    rows = {profile: asyncio.run(_measure(profile, link, rounds)) for profile, link in CASES}
    note = (
        f"Medians of {rounds * CYCLES_A_ROUND} cycles against an emulator on loopback. "
        f"Allowed is {ALLOWED_FACTOR:g} x bare + {ALLOWED_EXTRA_MS:g} ms."
    )
    return [ResultTable("link_cost", "One set-and-read cycle", COLUMNS, rows, note)]


async def _measure(profile: str, link: str, rounds: int) -> dict[str, float | None]:
    array = typical_config().array.model()
    with Emulator(profile, MockLoad(CurveSource(array.curve(Conditions())), Flaws()), link) as emulator:
        driver = make_driver(
            DriverSettings.model_validate(emulator.driver_settings), array, Path(), Ratings()
        )
        ours: list[float] = []
        bare: list[float] = []
        # The two take turns, so that a change in the machine's load falls on both.
        for _ in range(rounds):
            times, messages = await _driver_cycles(driver, emulator)
            ours += times
            bare += _bare_cycles(emulator, messages)
    bare_ms, driver_ms = (1000 * statistics.median(times) for times in (bare, ours))
    allowed_ms = ALLOWED_FACTOR * bare_ms + ALLOWED_EXTRA_MS
    figures = (len(messages), bare_ms, driver_ms, allowed_ms, driver_ms / allowed_ms)
    return {column.key: figure for column, figure in zip(COLUMNS, figures, strict=True)}


async def _driver_cycles(driver: Driver, emulator: Emulator) -> tuple[list[float], list[bytes]]:
    """The seconds that each cycle took, and the messages of a cycle with no audit in it."""
    times, cycles = [], []
    await driver.connect()
    try:
        await driver.start(Ratings())
        for cycle in range(CYCLES_A_ROUND):
            emulator.device.requests.clear()
            began = time.perf_counter()
            await driver.hold(30 + cycle % 2)
            await driver.measure()
            times.append(time.perf_counter() - began)
            cycles.append(list(emulator.device.requests))
    finally:
        await driver.close()  # the input stays on, so that the bare cycles cost the emulator the same
    return times, min(cycles, key=len)


def _bare_cycles(emulator: Emulator, messages: list[bytes]) -> list[float]:
    is_scpi = emulator.driver_settings["kind"] == "scpi"
    times = []
    with socket.create_connection((LOOPBACK, emulator.port)) as wire:
        wire.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        for _ in range(CYCLES_A_ROUND):
            began = time.perf_counter()
            for message in messages:
                wire.sendall(message)
                if not is_scpi or b"?" in message:
                    wire.recv(4096)
            times.append(time.perf_counter() - began)
    return times
