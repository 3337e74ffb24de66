"""`pvpeak demo --web`: the real daemon and its page, on the mock array and with some weeks behind it."""

import asyncio
import json
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from controller.config import Config, load_config
from controller.daemon.process.logs import logging_to_stderr
from controller.daemon.process.signals import handling_signals
from controller.daemon.service import running
from pvpeak.shipped import EXAMPLE, shipped
from pvpeak.simulation.demo.visit import write_visit
from pvpeak.simulation.demo.weeks import DAYS, write_weeks

_SETTINGS = """
[array]
modules_per_string = 4

[array.module]
{ratings}

[driver]
kind = "mock"
scenario = {scenario}

[hotspot]
interval = 45  # so that the page soon has curves to show

[sweeps]
interval = 120

[[sensors]]
profile = "mock"
gives = ["irradiance", "temperature"]

[web]
listen = "127.0.0.1:0"
"""


def serve_demo(tell: Callable[[str], None]) -> None:
    """Until Ctrl-C. All files go to a temporary folder, and the page to a free port of this machine."""
    with tempfile.TemporaryDirectory(prefix="pvpeak-demo-") as folder, logging_to_stderr():
        config = write_settings(Path(folder) / "demo.toml")
        write_weeks(config, time.time())
        write_visit(config.array, Path(folder) / "visit")
        asyncio.run(_serve(config, tell))


def write_settings(path: Path) -> Config:
    module = load_config(EXAMPLE).array.module.model_dump(exclude_none=True)
    ratings = "\n".join(f"{key} = {json.dumps(value)}" for key, value in module.items())
    scenario = json.dumps(str(shipped("config/scenarios/afternoon.toml")), ensure_ascii=False)
    path.write_text(_SETTINGS.format(ratings=ratings, scenario=scenario), encoding="utf-8")
    return load_config(path)


async def _serve(config: Config, tell: Callable[[str], None]) -> None:
    async with running(config) as service:
        with handling_signals(service.stop):
            if not service.page_address:
                raise OSError("cannot listen on 127.0.0.1, so there is no page to show")
            tell(f"The live page is at {service.page_address}")
            tell(
                f"Its last {DAYS} days are simulated: a chimney's shadow, dust, a soiled cell and a fault.\n"
                "Live, a shadow falls after 15 s. Cloud, a moving shadow and a hotspot follow.\n"
                "For the two reports, run these in another terminal:\n"
                f"  pvpeak report -c {config.path} -o period.html\n"
                f"  pvpeak report -c {config.path} -o visit.html {config.path.parent}/visit/*.csv\n"
                "Ctrl-C stops."
            )
            await service.ended.wait()
