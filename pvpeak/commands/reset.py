"""`pvpeak reset`: clear our latched fault and the instrument's own."""

from contextlib import nullcontext
from pathlib import Path

from controller.daemon.control.client import NoDaemon, ask
from controller.daemon.store.folder import Store, store_directory
from controller.daemon.wording import printable
from drivers.interface import DriverError


def reset(settings_path: Path) -> str:
    """Returns what to tell the user."""
    try:
        answer = ask(settings_path, "reset")
    except NoDaemon:
        return _alone(settings_path)
    offline = (
        "" if answer["reached"] else " The instrument is offline, so a trip of its own would still stand."
    )
    return _cleared(answer["fault"]) + offline


def _alone(settings_path: Path) -> str:
    from controller.config import load_config
    from pvpeak.commands.alone import run_alone

    config = load_config(settings_path)
    store = Store(store_directory(config))
    with store.claimed() if store.directory.is_dir() else nullcontext():
        fault = store.fault()
        if fault:
            store.clear_fault()
        try:
            identity = run_alone(config, lambda instrument: instrument.retry(instrument.clear_trip))
        except DriverError as error:
            raise DriverError(
                f"{_cleared(fault)} The instrument's own trip was not cleared: {error}"
            ) from error
    return f"{_cleared(fault)} {printable(identity.name)} is left safe ({identity.safe_state})."


def _cleared(fault: str | None) -> str:
    return f"Cleared the fault: {printable(fault).rstrip('.')}." if fault else "No fault was latched."
