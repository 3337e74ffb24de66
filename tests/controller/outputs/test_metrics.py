import json
import re
import shutil
import subprocess
from pathlib import Path
from urllib.parse import urlsplit

import aiohttp
import pytest
from prometheus_client.parser import text_string_to_metric_families

from controller.history.recorder import open_history
from pvpeak.bench.footprint.mosquitto import free_port
from pvpeak.shipped import shipped
from tests.controller.history.support import draw
from tests.controller.outputs.support import ask, daemon, scanned, until

RULES = shipped("config/prometheus-alerts.yml")
needs_prometheus = pytest.mark.skipif(
    not (shutil.which("prometheus") and shutil.which("promtool")),
    reason="prometheus and promtool are not installed (apt install prometheus)",
)


async def scrape(service):
    """Values by name and, where there is one, state or kind."""
    text = await (await ask(service, "metrics")).text()
    return {
        " ".join(
            [sample.name, *(sample.labels[key] for key in ("state", "kind") if key in sample.labels)]
        ): sample
        for family in text_string_to_metric_families(text)
        for sample in family.samples
    }


def promtool(*arguments, **options):
    result = subprocess.run(["promtool", *map(str, arguments)], capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stdout + result.stderr


async def test_metrics_follow_the_daemon_and_readings_vanish_with_the_instrument(tmp_path):
    async with daemon(tmp_path, instrument='Load "A"\\\n} 1') as service:
        await scanned(service)
        there = await scrape(service)
        service.cable.plugged = False
        await until(lambda: not service.status().online)
        away = await scrape(service)
    assert there["pvpeak_info"].labels["instrument"] == 'Load "A"\\\n} 1'
    assert there["pvpeak_array_watts"].labels == {"array": "roof"}
    assert there["pvpeak_events_total scan_done"].value == there["pvpeak_online"].value == 1
    assert there["pvpeak_events_total fault"].value == there["pvpeak_finding hotspot_risk"].value == 0
    assert sum(sample.value for sample in there.values() if sample.name == "pvpeak_state") == 1
    assert away["pvpeak_online"].value == 0
    assert "pvpeak_array_watts" not in away


async def test_the_energy_counter_starts_from_zero_in_each_run(tmp_path):
    async with open_history(tmp_path / "roof.state") as history:
        draw(history, 100)
    async with daemon(tmp_path) as service:
        values = await scrape(service)
    stored, counted = values["pvpeak_history_energy_joules"], values["pvpeak_energy_joules_total"]
    assert stored.value - counted.value == pytest.approx(360_000)


async def test_the_example_alerts_use_only_metrics_that_exist(tmp_path):
    async with daemon(tmp_path) as service:
        names = {sample.name for sample in (await scrape(service)).values()}
    assert {"pvpeak_online"} <= set(re.findall(r"pvpeak_\w+", RULES.read_text())) <= names


@needs_prometheus
def test_promtool_accepts_the_example_alerts_and_sees_each_fire_when_it_should():
    promtool("check", "rules", RULES)
    promtool("test", "rules", Path(__file__).with_name("alert-cases.yml"))


@needs_prometheus
async def test_a_real_prometheus_scrapes_the_daemon_and_raises_the_fault_alert(tmp_path):
    async with daemon(tmp_path) as service:
        promtool("check", "metrics", input=await (await ask(service, "metrics")).text())
        job = {"job_name": "pvpeak", "static_configs": [{"targets": [urlsplit(service.page_address).netloc]}]}
        intervals = {"scrape_interval": "1s", "evaluation_interval": "200ms"}
        settings = tmp_path / "prometheus.yml"
        settings.write_text(
            json.dumps({"global": intervals, "rule_files": [str(RULES)], "scrape_configs": [job]})
        )
        address = f"127.0.0.1:{free_port()}"
        options = [
            f"--config.file={settings}",
            f"--storage.tsdb.path={tmp_path}/data",
            f"--web.listen-address={address}",
        ]

        async def query(expression):
            try:
                async with aiohttp.request(
                    "GET", f"http://{address}/api/v1/query", params={"query": expression}
                ) as reply:
                    return reply.ok and (await reply.json())["data"]["result"]
            except aiohttp.ClientError:
                return None

        with subprocess.Popen(["prometheus", *options], stderr=subprocess.DEVNULL) as prometheus:  # noqa: ASYNC220
            try:
                await until(lambda: query('pvpeak_array_watts{array="roof"} > 200'))
                assert await query('ALERTS{alertstate="firing"}') == []
                await service.commands["off"]()
                (alert,) = await until(lambda: query('ALERTS{alertstate="firing"}'))
            finally:
                prometheus.kill()
    assert (alert["metric"]["alertname"], alert["metric"]["array"]) == ("PvpeakFault", "roof")
