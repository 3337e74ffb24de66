"""What the controller costs in processor time and memory."""

import gc
import sys
import time
from pathlib import Path

from controller.assembly import SEARCHES, Controller
from controller.config import Config
from controller.core.messages import Decision, Sample
from drivers.mock.driver import mock_load
from pvpeak.results import Column, Mapper, ResultTable
from pvpeak.simulation.closed_loop import ClosedLoop

DAY_S = 86_400
_MODULE = {"v_oc": 37.9, "i_sc": 8.62, "v_mp": 31.0, "i_mp": 8.07, "cells_in_series": 60}

Row = dict[str, float | None]


def run(quick: bool, data: Path | None, mapper: Mapper) -> list[ResultTable]:
    runs = {f"{search}, moving shadows": (search, "moving-shadow") for search in SEARCHES}
    runs["bounded, a hotspot"] = ("bounded", "hotspot")
    if not quick:
        runs["bounded, a 12-hour day"] = ("bounded", "day")
    columns = (
        Column("mean_step_us", "Mean step, us"),
        Column("worst_step_ms", "Worst step, ms", 2),
        Column("run_s", "Whole run, s"),
    )
    rows = dict(zip(runs, mapper(_time_steps, list(runs.values())), strict=True))
    note = "Processor time, on 10 modules by 3 strings. The whole run includes simulating the array."
    tables = [ResultTable("cost", "The controller's cost", columns, rows, note)]
    if not quick:
        memory = (Column("blocks_day_1", "After a day", 0), Column("blocks_day_7", "After a week", 0))
        (row,) = mapper(_count_blocks, [7])
        title = "Python's memory blocks over a simulated week"
        tables.append(ResultTable("core_memory", title, memory, {"a sample a second": row}))
    return tables


def _config(search: str, scenario: str) -> Config:
    array = {"module": _MODULE, "modules_per_string": 10, "strings": 3}
    driver = {"kind": "mock", "scenario": scenario}
    return Config.model_validate({"array": array, "driver": driver, "control": {"search": search}})


class _TimedController(Controller):
    total_s = worst_s = 0.0

    def step(self, sample: Sample) -> Decision:
        before_s = time.thread_time()
        decision = super().step(sample)
        step_s = time.thread_time() - before_s
        self.total_s, self.worst_s = self.total_s + step_s, max(self.worst_s, step_s)
        return decision


def _time_steps(job: tuple[str, str]) -> Row:
    config = _config(*job)
    load, duration_s = mock_load(config.driver, config.array.model(), Path())
    timed = _TimedController(config)
    began_s = time.thread_time()
    steps = sum(1 for _ in ClosedLoop(timed, load, 0.1).until(duration_s))
    run_s = time.thread_time() - began_s
    return {"mean_step_us": 1e6 * timed.total_s / steps, "worst_step_ms": 1e3 * timed.worst_s, "run_s": run_s}


def _count_blocks(days: int) -> Row:
    config = _config("bounded", "day")
    load, _ = mock_load(config.driver, config.array.model(), Path())
    loop, blocks = ClosedLoop(Controller(config), load, 1.0), []
    for _ in range(days):
        for _ in range(DAY_S):
            loop.step()
        gc.collect()
        blocks.append(sys.getallocatedblocks())
    return {"blocks_day_1": blocks[0], "blocks_day_7": blocks[-1]}
