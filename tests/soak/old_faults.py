"""Faults that pvpeak once had. Each can be put back, to show that the soak finds it."""

from contextlib import contextmanager
from unittest.mock import patch

from controller.core.clock import Clock
from controller.daemon.findings import StoredFindings
from controller.daemon.instrument.connection import Connection
from controller.daemon.store.state import PersistentState


@contextmanager
def left_on_forgotten():
    """A reload with the link lost forgets that the load is on, so a stop exits with status 0."""

    async def note_nothing(*_):
        pass

    with (
        patch.object(PersistentState, "record_switch_on", note_nothing),
        patch.object(Connection, "take_over_from", lambda *_: None),
    ):
        yield


def findings_forgotten():
    """A restart forgets a confirmed hotspot."""
    return patch.object(StoredFindings, "_restore", lambda *_: None)


def time_never_goes_back():
    """After one sample from the future the core's time stands still, so no overload lasts long enough."""

    def tick(clock, t):
        clock._now = max(clock._now, t)
        return clock._now

    return patch.object(Clock, "tick", tick)


OLD_FAULTS = {"left-on": left_on_forgotten, "findings": findings_forgotten, "timestamp": time_never_goes_back}
