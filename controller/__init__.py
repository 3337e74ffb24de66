"""pvpeak's Python interface. These names are stable; every submodule is private."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from controller.assembly import Controller
    from controller.config import load_config
    from controller.core.messages import Decision, Event, EventKind, Sample, State

__all__ = ["Controller", "Decision", "Event", "EventKind", "Sample", "State", "load_config"]

_HOMES = {"Controller": "controller.assembly", "load_config": "controller.config"}


def __getattr__(name: str) -> object:
    # Imported on first use, so that `pvpeak status` does not wait for numpy.
    if name not in __all__:
        raise AttributeError(f"module 'controller' has no attribute {name!r}")
    return getattr(import_module(_HOMES.get(name, "controller.core.messages")), name)
