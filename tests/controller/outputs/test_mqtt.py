import asyncio
import signal
from concurrent.futures import ThreadPoolExecutor

import pytest

from controller.config.outputs import MqttSettings
from controller.outputs.mqtt import publisher
from controller.outputs.mqtt.topics import Topics
from pvpeak.bench.footprint.mosquitto import Mosquitto
from tests.controller.outputs.broker import mqtt_table, needs_mosquitto, subscribed
from tests.controller.outputs.support import daemon, scanned, until

pytestmark = needs_mosquitto
DEVICE = Topics("site/roof").device_id


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path) as running:
        yield running


async def test_readings_and_events_are_published_and_a_clean_stop_says_offline(tmp_path, broker):
    async with subscribed(broker) as subscriber:
        async with daemon(tmp_path, mqtt_table(broker)) as service:
            status = await subscriber.hears("site/roof/status", lambda status: (status["watts"] or 0) > 200)
            assert status.keys() == service.status().as_json().keys()
            await scanned(service)
            event = await subscriber.hears("site/roof/event", lambda event: event["kind"] == "scan_done")
            assert event.keys() == {"time", "kind", "message", "details"}
        await subscriber.hears("site/roof/event", lambda event: event["kind"] == "stopped")
    async with subscribed(broker) as latecomer:
        assert await latecomer.hears("site/roof/availability") == "offline"


async def test_home_assistant_finds_an_energy_sensor_fit_for_its_dashboard(tmp_path, broker):
    async with daemon(tmp_path, mqtt_table(broker)), subscribed(broker) as subscriber:
        energy = await subscriber.hears(f"homeassistant/sensor/{DEVICE}/energy/config")
        assert (energy["device_class"], energy["state_class"]) == ("energy", "total_increasing")
        assert (energy["unit_of_measurement"], energy["value_template"]) == (
            "Wh",
            "{{ value_json.energy_wh }}",
        )
        await subscriber.hears(energy["state_topic"], lambda status: status["energy_wh"] > 0)
        assert await subscriber.hears(energy["availability_topic"]) == "online"
    entities = [
        heard[0] for topic, heard in subscriber.heard.items() if topic.endswith("/config") and heard[0]
    ]
    assert len({entity["unique_id"] for entity in entities}) == len(entities) == 11


async def test_home_assistant_is_told_only_of_the_sensors_that_there_are(tmp_path, broker):
    tables = mqtt_table(broker) + '\n[[sensors]]\nprofile = "kipp-smp"\n'
    async with daemon(tmp_path, tables), subscribed(broker) as subscriber:
        entity = await subscriber.hears(f"homeassistant/sensor/{DEVICE}/irradiance/config")
        assert (entity["device_class"], entity["unit_of_measurement"]) == ("irradiance", "W/m²")
        await subscriber.hears(entity["state_topic"], lambda status: status["irradiance"] == 1000)
    assert not any(subscriber.heard.get(f"homeassistant/sensor/{DEVICE}/temperature/config", ()))


async def test_discovery_can_be_turned_off(tmp_path, broker):
    async with subscribed(broker) as subscriber, daemon(tmp_path, mqtt_table(broker, "discovery = false")):
        await subscriber.hears("site/roof/status")
    assert all(topic.startswith("site/roof/") for topic in subscriber.heard)


async def scans_after_a_while(service):
    enough = len(service.watcher.times) + 50
    await until(lambda: len(service.watcher.times) > enough and service.status().state == "tracking")
    return service.watcher.kinds.count("scan_done")


async def test_scan_now_is_obeyed_when_allowed_but_never_when_retained(tmp_path, broker):
    async with subscribed(broker) as subscriber:
        await subscriber.publish("site/roof/scan", "PRESS", qos=1, retain=True)
        async with daemon(tmp_path, mqtt_table(broker, "allow_scan = true")) as service:
            button = await subscriber.hears(f"homeassistant/button/{DEVICE}/scan/config")
            await subscriber.publish("site/roof/scan", "", qos=1, retain=True)
            assert await scans_after_a_while(service) == 0
            await subscriber.publish(button["command_topic"], "PRESS", qos=1)
            await until(lambda: "scan_done" in service.watcher.kinds)


async def test_scan_now_is_ignored_unless_allowed(tmp_path, broker):
    async with subscribed(broker) as subscriber, daemon(tmp_path, mqtt_table(broker)) as service:
        await subscriber.hears("site/roof/status")
        await subscriber.publish("site/roof/scan", "PRESS", qos=1)
        assert await scans_after_a_while(service) == 0
        assert await subscriber.hears(f"homeassistant/button/{DEVICE}/scan/config") == ""


def subscribe_before_anyone_else_runs(broker, session):
    """Holds this event loop, and with it the daemon, until the broker is keeping messages for the session."""

    async def subscribe():
        async with subscribed(broker, **session):
            pass

    with ThreadPoolExecutor() as thread:
        thread.submit(asyncio.run, subscribe()).result()


async def test_the_loop_keeps_its_pace_while_the_broker_restarts_and_events_wait_for_it(tmp_path, broker):
    async with daemon(tmp_path, mqtt_table(broker)) as service, service.watcher.keeping_pace():
        async with subscribed(broker) as subscriber:
            await subscriber.hears("site/roof/status")
        broker.stop()
        await scanned(service)
        broker.start()
        session = {"identifier": "listener", "clean_session": False}
        subscribe_before_anyone_else_runs(broker, session)
        async with subscribed(broker, **session) as subscriber:
            assert await subscriber.hears("site/roof/availability") == "online"
            await subscriber.hears(f"homeassistant/sensor/{DEVICE}/power/config")
            await subscriber.hears("site/roof/event", lambda event: event["kind"] == "scan_done")


async def test_a_frozen_broker_holds_up_neither_the_loop_nor_a_stop(tmp_path, broker, monkeypatch):
    monkeypatch.setattr(publisher, "FAREWELL_S", 0.2)
    async with daemon(tmp_path, mqtt_table(broker)) as service, service.watcher.keeping_pace():
        async with subscribed(broker) as subscriber:
            await subscriber.hears("site/roof/status")
        broker.process.send_signal(signal.SIGSTOP)
        await scanned(service)


def test_any_array_name_makes_one_level_of_the_default_topic():
    topics = Topics.of(MqttSettings(url="mqtt://broker"), "east/west #1+")
    assert topics.base.split("/")[::2] == ["pvpeak", "east_west__1_"]
