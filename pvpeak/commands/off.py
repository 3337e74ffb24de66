"""`pvpeak off`: the safe state, confirmed, whether the daemon is running, hung or dead."""

import contextlib
import os
import signal
import time
from pathlib import Path

from controller.config import Config, load_config
from controller.daemon.control.client import DaemonHung, NoDaemon, ask
from controller.daemon.instrument.connection import Connection, NotConfirmedSafe
from controller.daemon.instrument.lock import InstrumentInUse
from controller.daemon.store.last_good import load_last_good
from controller.daemon.wording import OFF_REASON, confirmed_safe
from pvmodel.errors import InputError
from pvpeak.commands.alone import run_alone

DAEMON_PATIENCE_S = 25.0
OWNER_PATIENCE_S = 5.0  # the instrument's owner may be a daemon that is just starting or stopping
_POLL_S = 0.25


def after_the_service(settings_path: Path) -> str:
    """For systemd. A live owner is not the service that stopped, so it is neither asked nor disturbed."""
    try:
        return _alone(settings_path)
    except InstrumentInUse as error:
        return f"Left alone: {error}."


def switch_off(settings_path: Path) -> str:
    """Returns what to tell the user. Raises unless the safe state is confirmed."""
    give_up_at = time.monotonic() + OWNER_PATIENCE_S
    while True:
        try:
            answer = ask(settings_path, "off", DAEMON_PATIENCE_S)
            return f"{confirmed_safe(**answer)} The daemon stays off until `pvpeak reset`."
        except DaemonHung as hung:
            return _past_hung_daemon(settings_path, hung)
        except (NoDaemon, PermissionError) as error:
            barred = f". Also, {error}" if isinstance(error, PermissionError) else ""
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
    """The daemon keeps the lock, so go round it; and end it if it also keeps the instrument's only line."""
    outcome = f"The daemon (process {hung.pid}) is hung"
    try:
        hung.store.latch_fault(hung.store.fault() or OFF_REASON)  # for when the watchdog restarts it
        latched = "It stays off until `pvpeak reset`."
    except OSError as error:
        latched = f"A restart would switch on again, since the fault could not be saved: {error}"
    config = load_last_good(settings_path) or load_config(settings_path)  # what the daemon is using
    try:
        return f"{_make_safe(config, locked=False)} {outcome}. {latched}"
    except NotConfirmedSafe:
        if not _end(hung.pid):
            raise
    return f"{_make_safe(config, locked=False)} {outcome}, and was ended to free the line. {latched}"


def _end(pid: int) -> bool:
    with contextlib.suppress(OSError):
        if pid > 0:
            os.kill(pid, signal.SIGKILL)
            return True
    return False


def _make_safe(config: Config, *, locked: bool = True) -> str:
    identity = run_alone(config, Connection.ensure_safe, locked=locked)
    return confirmed_safe(identity.name, identity.safe_state)
