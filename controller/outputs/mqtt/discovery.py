"""The retained messages from which Home Assistant builds a device."""

import json
import math
from importlib.metadata import version
from typing import Any

from controller.config.outputs import MqttSettings
from controller.core.messages import State
from controller.core.settings import ArraySettings
from controller.outputs.mqtt.topics import Topics
from controller.view import Status, finding_title

_VERSION = version("pvpeak")


def _sensor(
    key: str, device_class: str, unit: str, digits: int, state_class: str = "measurement"
) -> dict[str, Any]:
    return {
        "name": device_class.capitalize(),
        "value_template": f"{{{{ value_json.{key} }}}}",
        "device_class": device_class,
        "unit_of_measurement": unit,
        "state_class": state_class,
        "suggested_display_precision": digits,
    }


def _flag(name: str, device_class: str, condition: str) -> dict[str, Any]:
    template = f"{{{{ 'ON' if {condition} else 'OFF' }}}}"
    return {"name": name, "device_class": device_class, "value_template": template}


def _finding_flag(kind: str) -> dict[str, Any]:
    active = f"'{kind}' in value_json.findings | map(attribute='kind') | list"
    return _flag(finding_title(kind), "problem", active)


_FROM_STATUS = {
    ("sensor", "state"): {
        "name": "State",
        "value_template": "{{ value_json.state }}",
        "device_class": "enum",
        "options": [state.value for state in State],
    },
    ("binary_sensor", "instrument"): _flag("Instrument", "connectivity", "value_json.online"),
    ("binary_sensor", "fault"): _flag("Fault", "problem", "value_json.state == 'fault'"),
    ("binary_sensor", "hotspot_risk"): _finding_flag("hotspot_risk"),
    ("binary_sensor", "short_circuit"): _finding_flag("short_circuit"),
    ("binary_sensor", "warning"): _flag("Warning", "problem", "value_json.warnings"),
    ("sensor", "findings"): {
        "name": "Findings",
        # Home Assistant takes the word "None" for an unknown state.
        "value_template": "{{ value_json.findings | map(attribute='title') | join(', ') or 'No findings' }}",
    },
}


def _digits(rating: float, least: int) -> int:
    """Decimals enough for three figures at the array's rating."""
    return max(2 - math.floor(math.log10(rating)), least)


def _readings(array: ArraySettings, sensed: tuple[str, ...]) -> dict[str, dict[str, Any] | None]:
    ratio = {
        "name": "Performance ratio",
        "value_template": "{{ value_json.performance_ratio }}",
        "state_class": "measurement",
        "suggested_display_precision": 2,
    }
    return {
        "power": _sensor("watts", "power", "W", _digits(array.p_mp, 1)),
        "voltage": _sensor("volts", "voltage", "V", _digits(array.v_oc, 2)),
        "current": _sensor("amps", "current", "A", _digits(array.i_sc, 2)),
        "energy": _sensor("energy_wh", "energy", "Wh", _digits(10 * array.p_mp, 0), "total_increasing"),
        "irradiance": _sensor("irradiance", "irradiance", "W/m²", 0) if "irradiance" in sensed else None,
        "temperature": _sensor("temperature", "temperature", "°C", 1) if "temperature" in sensed else None,
        "performance_ratio": ratio if {"irradiance", "temperature"} <= set(sensed) else None,
    }


def discovery_messages(
    settings: MqttSettings, topics: Topics, array: ArraySettings, status: Status
) -> dict[str, str]:
    """Payloads by topic. An empty one withdraws what earlier settings may have announced."""
    readings = {("sensor", name): entity for name, entity in _readings(array, status.sensors).items()}
    entities: dict[tuple[str, str], dict[str, Any] | None] = {
        key: entity and entity | {"state_topic": topics.status}
        for key, entity in (readings | _FROM_STATUS).items()
    }
    button = {"name": "Scan now", "command_topic": topics.scan}
    entities["button", "scan"] = button if settings.allow_scan else None
    shared = {
        "availability_topic": topics.availability,
        "device": {
            "identifiers": [topics.device_id],
            "name": status.name,
            "model": "pvpeak",
            "sw_version": _VERSION,
        },
    }
    return {
        f"{settings.discovery_prefix}/{component}/{topics.device_id}/{name}/config": (
            json.dumps(entity | shared | {"unique_id": f"{topics.device_id}_{name}"}) if entity else ""
        )
        for (component, name), entity in entities.items()
    }
