"""`pvpeak off`: the safe state, confirmed, whether the daemon is running, hung or dead."""

import contextlib
import os
import signal
import time
from pathlib import Path

from controller.config import Config, load_config
from controller.daemon.control.client import DaemonHung, NoDaemon, ask
from controller.daemon.instrument.connection import NotConfirmedSafe
from controller.daemon.instrument.former import FormerInstruments
from controller.daemon.instrument.lock import InstrumentInUse
from controller.daemon.store.folder import current_stores
from controller.daemon.store.last_good import load_last_good
from controller.daemon.store.left_on import load_left_on
from controller.daemon.wording import OFF_REASON, confirmed_safe, latch_promise
from drivers.factory import input_address
from pvmodel.errors import InputError
from pvpeak.commands.alone import own_connection, run_command

DAEMON_PATIENCE_S = 25.0
OWNER_PATIENCE_S = 5.0  # the instrument's owner may be a daemon that is just starting or stopping
_POLL_S = 0.25


def after_the_service(settings_path: Path) -> str:
    """Switch off for systemd. A live owner is not the service that stopped, so it is left alone."""
    try:
        return _alone(settings_path)
    except InstrumentInUse as error:
        return f"Left alone: {error}."


def switch_off(settings_path: Path) -> str:
    """Switch off, and return what to tell the user. Raises unless the safe state is confirmed."""
    give_up_at = time.monotonic() + OWNER_PATIENCE_S
    while True:
        try:
            answer = ask(settings_path, "off", DAEMON_PATIENCE_S)
        except DaemonHung as hung:
            return _past_hung_daemon(settings_path, hung)
        except (NoDaemon, PermissionError) as error:
            barred = f". Also, {error}" if isinstance(error, PermissionError) else ""
        else:
            confirmation = confirmed_safe(answer["instrument"], answer["safe_state"])
            return _with_promise(confirmation, answer.get("not_stored"))
        try:
            return _alone(settings_path)
        except InstrumentInUse as error:
            if time.monotonic() > give_up_at:
                raise NotConfirmedSafe(f"{error}{barred}") from error
        time.sleep(_POLL_S)


def _alone(settings_path: Path) -> str:
    try:
        return _make_safe(load_config(settings_path))
    except InputError as error:
        config = load_last_good(settings_path)
        if config is None:
            raise InputError(
                f"{error}\nWith no last good settings either, {NotConfirmedSafe('no address')}"
            ) from error
        return f"{_make_safe(config)}\nThe last good settings were used, because of this: {error}"


def _past_hung_daemon(settings_path: Path, hung: DaemonHung) -> str:
    """Switch off without the lock of a hung daemon, and end it if it keeps the instrument's only line."""
    outcome, not_stored = f"The daemon (process {hung.pid}) is hung", None
    try:
        hung.store.latch_fault(hung.store.fault() or OFF_REASON)  # for when the watchdog restarts it
    except OSError as error:
        not_stored = str(error)
    config = load_last_good(settings_path) or load_config(settings_path)  # what the daemon is using
    try:
        confirmation = run_command(_switch_off_unlocked(config))
        ended = False
    except NotConfirmedSafe:
        if not (ended := _end(hung.pid)):
            raise
        confirmation = run_command(_switch_off_unlocked(config))
    address = input_address(config.driver, config.path.parent)
    if others := [each for each in load_left_on(hung.store, settings_path) if each.address != address]:
        raise NotConfirmedSafe(f"{others[0]} was left on with earlier settings. {confirmation} {outcome}")
    outcome += ", and was ended to free the line" if ended else ""
    return _with_promise(f"{confirmation} {outcome}.", not_stored)


def _end(pid: int) -> bool:
    with contextlib.suppress(OSError):
        if pid > 0:
            os.kill(pid, signal.SIGKILL)
            return True
    return False


def _make_safe(config: Config) -> str:
    return run_command(switch_off_alone(config))


async def switch_off_alone(config: Config) -> str:
    """Make safe the instrument of these settings, and any that earlier ones left on."""
    store = next((each for each in current_stores(config.path) if load_left_on(each, config.path)), None)
    async with own_connection(config, store) as (instrument, stored):
        identity = await FormerInstruments(stored).ensure_all_safe(instrument)
    return confirmed_safe(identity.name, identity.safe_state)


async def _switch_off_unlocked(config: Config) -> str:
    async with own_connection(config, locked=False) as (instrument, _):
        identity = await instrument.ensure_safe()
    return confirmed_safe(identity.name, identity.safe_state)


def _with_promise(confirmation: str, not_stored: str | None) -> str:
    """Add that the daemon stays off, or raise if its latch was not stored."""
    told = f"{confirmation} {latch_promise(not_stored)}"
    if not_stored:
        raise OSError(told)
    return told
