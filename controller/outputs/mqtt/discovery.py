"""The retained messages from which Home Assistant builds a device."""

import json
from importlib.metadata import version
from typing import Any

from controller.config.outputs import MqttSettings
from controller.core.messages import State
from controller.outputs.mqtt.topics import Topics
from controller.view import finding_title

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
    ("sensor", "power"): _sensor("watts", "power", "W", 1),
    ("sensor", "voltage"): _sensor("volts", "voltage", "V", 2),
    ("sensor", "current"): _sensor("amps", "current", "A", 2),
    ("sensor", "energy"): _sensor("energy_wh", "energy", "Wh", 0, "total_increasing"),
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
    ("sensor", "findings"): {
        "name": "Findings",
        # Home Assistant takes the word "None" for an unknown state.
        "value_template": "{{ value_json.findings | map(attribute='title') | join(', ') or 'No findings' }}",
    },
}


def discovery_messages(settings: MqttSettings, topics: Topics, array_name: str) -> dict[str, str]:
    """Payloads by topic. An empty one withdraws what earlier settings may have announced."""
    entities: dict[tuple[str, str], dict[str, Any] | None] = {
        key: entity | {"state_topic": topics.status} for key, entity in _FROM_STATUS.items()
    }
    button = {"name": "Scan now", "command_topic": topics.scan}
    entities["button", "scan"] = button if settings.allow_scan else None
    shared = {
        "availability_topic": topics.availability,
        "device": {
            "identifiers": [topics.device_id],
            "name": array_name,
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
