"""The daemon's status in words. Light to import, for `pvpeak status`."""

from collections.abc import Iterable
from typing import Any

from controller.diagnosis.curve.findings import amount
from controller.view import finding_title

OFF_REASON = "switched off with `pvpeak off`"

_STALE_PERIODS = 5
_STALE_S = 3.0
_DECIMALS = {"W": 1, "V": 2, "A": 2}


def headline(status: dict[str, Any]) -> str:
    """The status in one line."""
    titles = ", ".join(finding_title(finding["kind"]).lower() for finding in status["findings"])
    return f"{_activity(status)}; findings: {titles}" if titles else _activity(status)


def describe_finding(finding: dict[str, Any]) -> str:
    return f"{finding_title(finding['kind'])}: {finding['message']}"


def _activity(status: dict[str, Any]) -> str:
    if status["fault"]:
        return f"fault: {status['fault']}"
    if not status["online"]:
        return f"waiting for the instrument: {status['link_error'] or 'connecting'}"
    return f"{_state(status)}, {_reading(status)}"


def _state(status: dict[str, Any]) -> str:
    hold = status.get("hold", "mpp")
    if status["state"] != "tracking" or hold == "mpp":
        return str(status["state"])
    return f"held at {'open circuit' if hold == 'open-circuit' else f'{hold:g} V'} by [control] hold"


def describe_status(status: dict[str, Any]) -> str:
    fault = status["fault"] and f"{status['fault'].rstrip('.')}. `pvpeak reset` clears it"
    offline = f"offline: {status['link_error'] or 'connecting'}"
    return as_rows(
        [
            ("Array", status["name"]),
            ("State", _state(status) + _progress(status.get("progress"))),
            ("Fault", fault),
            ("Instrument", status["instrument"] if status["online"] else offline),
            ("Response", status["online"] and "response" in status and _response(status["response"])),
            ("Power", status["online"] and _reading(status)),
            ("Sensors", ", ".join(_sensed(status, quantity) for quantity in status.get("sensors", ()))),
            (
                "Today",
                (ratio := status.get("performance_ratio")) and f"performance ratio {100 * ratio:.0f} %",
            ),
            ("Energy", f"{energy_text(status['energy_wh'])} since the history began"),
            ("History", status["history_error"] and f"not being stored: {status['history_error']}"),
            *(("Warning", warning) for warning in status.get("warnings", ())),
            *(("Finding", describe_finding(finding)) for finding in status["findings"]),
        ]
    )


def describe_scan(scanned: dict[str, Any]) -> str:
    points = list(zip(scanned["volts"], scanned["amps"], strict=True))
    rows = [
        ("Scanned", f"{len(points)} points" + (", over part of the curve" if scanned["partial"] else "")),
        ("Highest", point_text(*max(points, key=lambda point: point[0] * point[1]))),
    ]
    found = [("Finding", each) for each in scanned["findings"]]
    found += [("Seen once", each) for each in scanned["unconfirmed"]]
    for label, finding in found:
        rows += [(label, describe_finding(finding)), ("Check", finding.get("check", ""))]
    if scanned["unconfirmed"]:
        rows.append(("Note", "What is seen once becomes a finding if another scan confirms it."))
    return as_rows(rows if found else [*rows, ("Findings", "none")])


def latch_promise(not_stored: str | None) -> str:
    """What `off` can say of the future, given why its latch is not on the disk."""
    if not_stored:
        return f"But a restart would switch on again, since the fault latch could not be saved: {not_stored}."
    return "The daemon stays off until `pvpeak reset`."


def confirmed_safe(instrument: str, safe_state: str) -> str:
    return f"{printable(instrument)} is confirmed safe: {safe_state}."


def energy_text(energy_wh: float) -> str:
    if 0 < energy_wh < 0.1:
        return f"{1000 * energy_wh:.3g} mWh" if energy_wh > 1e-6 else "0.00 Wh"
    return f"{energy_wh / 1000:.2f} kWh" if energy_wh >= 1000 else f"{energy_wh:.2f} Wh"


def figure_text(value: float, unit: str) -> str:
    """Watts, volts or amps: with a meter's decimals, unless those would leave under two figures."""
    decimals = _DECIMALS[unit]
    return amount(value, unit) if 0 < abs(value) < 10 ** (1 - decimals) else f"{value:z.{decimals}f} {unit}"


def point_text(volts: float, amps: float) -> str:
    return f"{figure_text(volts * amps, 'W')} at {figure_text(volts, 'V')} and {figure_text(amps, 'A')}"


def as_rows(rows: Iterable[tuple[str, object]]) -> str:
    """Two columns, without the rows that have nothing to say."""
    return "\n".join(f"{label:<12}{printable(str(text))}" for label, text in rows if text)


def printable(text: str) -> str:
    """Blank out control characters, so that an instrument's words cannot steer the terminal."""
    return "".join(character if character.isprintable() else " " for character in text)


def _reading(status: dict[str, Any]) -> str:
    text = point_text(status["volts"], status["amps"])
    age_s = status["reading_age_s"]
    stale = age_s > max(_STALE_S, _STALE_PERIODS * status["period_s"])
    return f"{text}, read {age_s:.0f} s ago" if stale else text


def _response(response: dict[str, float] | None) -> str:
    if not response:
        return "not measured yet"
    refresh = f", and are renewed every {response['refresh_s']:.2f} s" if response["refresh_s"] else ""
    return f"readings answer a set point within {response['delay_s']:.2f} s{refresh}"


def _sensed(status: dict[str, Any], quantity: str) -> str:
    if (value := status[quantity]) is None:
        return f"no {quantity} reading"
    return f"{value:z.0f} W/m2" if quantity == "irradiance" else f"{value:z.1f} C"


def _progress(progress: dict[str, Any] | None) -> str:
    if not (progress and progress["expected"]):
        return ""
    return f" ({progress['task']}: {progress['readings']} of {progress['expected']} points)"
