"""The one table of transitions. The machine runs on it, and the diagram in the docs is drawn from it."""

from enum import StrEnum, auto

from transitions import Machine

from controller.core.messages import State


class Trigger(StrEnum):
    LIGHT = auto()
    HOLD = auto()
    CHANGE = auto()
    DISMISS = auto()
    SEARCH = auto()
    SCAN = auto()
    DONE = auto()
    REST = auto()  # dark, blind or reconnected
    TRIP = auto()
    RESET = auto()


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
