"""`pvpeak reset`: clear our latched fault and the instrument's own."""

from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING

from controller.daemon.control.client import NoDaemon, ask
from controller.daemon.store.folder import Store, store_directory
from controller.daemon.wording import printable
from drivers.interface import DriverError

if TYPE_CHECKING:
    from controller.config import Config


def reset(settings_path: Path) -> str:
    """Reset through the daemon, or without one. Returns what to tell the user."""
    try:
        answer = ask(settings_path, "reset")
    except NoDaemon:
        from controller.config import load_config
        from pvpeak.commands.alone import run_command

        return run_command(reset_alone(load_config(settings_path)))
    told = _cleared(answer["fault"], answer.get("dismissed", []), answer.get("not_stored"))
    offline = " The instrument is offline, so a trip of its own would still be active."
    return told if answer["reached"] else told + offline


async def reset_alone(config: "Config") -> str:
    from controller.core.short_circuit import finding as short_circuit
    from controller.daemon.instrument.former import FormerInstruments
    from pvpeak.commands.alone import own_connection

    store = Store(store_directory(config))
    with store.claimed() if store.directory.is_dir() else nullcontext():
        async with own_connection(config, store) as (instrument, stored):
            if fault := stored.fault:
                store.clear_fault()
            try:
                identity, failure = await instrument.retry(instrument.clear_trip), None
            except DriverError as error:
                identity, failure = None, error
            dismissed = [] if fault else FormerInstruments(stored).dismiss(instrument)
            if not fault and stored.findings.get(short_circuit.KIND):
                stored.save_findings(stored.findings | short_circuit.DISMISSED)
                dismissed.append(short_circuit.IN_WORDS)
            told = _cleared(fault, dismissed, await stored.wait_for_all() if dismissed else None)
    if not identity:
        raise DriverError(f"{told} The instrument's own trip was not cleared: {failure}") from failure
    return f"{told} {printable(identity.name)} is left safe ({identity.safe_state})."


def _cleared(fault: str | None, dismissed: list[str], not_stored: str | None) -> str:
    sentences = [f"Cleared the fault: {fault.rstrip('.')}." if fault else "No fault was latched."]
    sentences += [f"Dismissed {each}." for each in dismissed]
    if not_stored and (fault or dismissed):
        sentences.append(f"A restart would bring it back, since this could not be saved: {not_stored}.")
    return printable(" ".join(sentences))
