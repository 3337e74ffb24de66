"""The daemon's status in words. Light to import, for `pvpeak status`."""

from collections.abc import Iterable
from typing import Any

from controller.view import finding_title

OFF_REASON = "switched off with `pvpeak off`"

_STALE_PERIODS = 5
_STALE_S = 3.0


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
    return f"{status['state']}, {_reading(status)}"


def describe_status(status: dict[str, Any]) -> str:
    fault = status["fault"] and f"{status['fault'].rstrip('.')}. `pvpeak reset` clears it"
    offline = f"offline: {status['link_error'] or 'connecting'}"
    return as_rows(
        [
            ("Array", status["name"]),
            ("State", status["state"]),
            ("Fault", fault),
            ("Instrument", status["instrument"] if status["online"] else offline),
            ("Power", status["online"] and _reading(status)),
            ("Energy", f"{energy_text(status['energy_wh'])} since the history began"),
            ("History", status["history_error"] and f"not being stored: {status['history_error']}"),
            *(("Warning", warning) for warning in status.get("warnings", ())),
            *(("Finding", describe_finding(finding)) for finding in status["findings"]),
        ]
    )


def latch_promise(not_stored: str | None) -> str:
    """What `off` can say of the future, given why its latch is not on the disk."""
    if not_stored:
        return f"But a restart would switch on again, since the fault latch could not be saved: {not_stored}."
    return "The daemon stays off until `pvpeak reset`."


def confirmed_safe(instrument: str, safe_state: str) -> str:
    return f"{printable(instrument)} is confirmed safe: {safe_state}."


def energy_text(energy_wh: float) -> str:
    return f"{energy_wh / 1000:.2f} kWh" if energy_wh >= 1000 else f"{energy_wh:.2f} Wh"


def as_rows(rows: Iterable[tuple[str, object]]) -> str:
    """Two columns, without the rows that have nothing to say."""
    return "\n".join(f"{label:<12}{printable(str(text))}" for label, text in rows if text)


def printable(text: str) -> str:
    """An instrument's words must not steer the terminal."""
    return "".join(character if character.isprintable() else " " for character in text)


def _reading(status: dict[str, Any]) -> str:
    text = f"{status['watts']:z.1f} W at {status['volts']:z.2f} V and {status['amps']:z.2f} A"
    age_s = status["reading_age_s"]
    stale = age_s > max(_STALE_S, _STALE_PERIODS * status["period_s"])
    return f"{text}, read {age_s:.0f} s ago" if stale else text
