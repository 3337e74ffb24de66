"""The one table of transitions. The machine runs on it, and the diagram in the docs is drawn from it."""

from enum import StrEnum, auto

from transitions import Machine

from controller.core.messages import State


class Trigger(StrEnum):
    """The task of each state ends by naming one of the first eight (see tasks.py)."""

    LIGHT = auto()  # Voc shows daylight
    HOLD = auto()  # the same, where the settings hold a fixed voltage
    CHANGE = auto()  # a detector has fired
    DISMISS = auto()  # the search judges the change not worth its cost, or the device is curtailing
    SEARCH = auto()  # the change is confirmed, or a search is due or was asked for
    SCAN = auto()  # a scan is due, or a scan or sweep was asked for
    DONE = auto()  # the search, scan or sweep has ended, or was put off because the device is curtailing
    REST = auto()  # darkness, unusable or unresponsive readings, or a restart
    TRIP = auto()  # a limit cannot be held, or `trip` was called
    RESET = auto()  # `reset` was called


WORKING = (State.TRACKING, State.SUSPECT, State.SEARCHING, State.SCANNING)

TRANSITIONS: tuple[tuple[tuple[State, ...], Trigger, State], ...] = (
    ((State.IDLE,), Trigger.LIGHT, State.SEARCHING),
    ((State.IDLE,), Trigger.HOLD, State.TRACKING),
    ((State.TRACKING,), Trigger.CHANGE, State.SUSPECT),
    ((State.SUSPECT,), Trigger.DISMISS, State.TRACKING),
    ((State.TRACKING, State.SUSPECT), Trigger.SEARCH, State.SEARCHING),
    ((State.IDLE, State.TRACKING), Trigger.SCAN, State.SCANNING),
    ((State.SEARCHING, State.SCANNING), Trigger.DONE, State.TRACKING),
    (WORKING, Trigger.REST, State.IDLE),
    ((State.IDLE, *WORKING), Trigger.TRIP, State.FAULT),
    ((State.FAULT,), Trigger.RESET, State.IDLE),
)


class StateMachine:
    """Refuses any move that is not in the table."""

    state: State

    def __init__(self) -> None:
        table = [
            {"source": list(sources), "trigger": trigger.value, "dest": destination}
            for sources, trigger, destination in TRANSITIONS
        ]
        self._machine = Machine(
            self, states=State, transitions=table, initial=State.IDLE, auto_transitions=False
        )

    def fire(self, trigger: Trigger) -> None:
        self._machine.dispatch(trigger.value)


def diagram() -> str:
    """The table as a Mermaid diagram."""
    arrows = [
        f"    {source} --> {destination}: {trigger}"
        for sources, trigger, destination in TRANSITIONS
        for source in sources
    ]
    return "\n".join(["stateDiagram-v2", f"    [*] --> {State.IDLE}", *arrows])
