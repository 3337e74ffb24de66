"""pvpeak's Python interface. These names are stable; every submodule is private."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from controller import Controller, Decision, Event, EventKind, Sample, State, load_config
    from pvpeak.commands.analyze import analyze, read_curves

__all__ = [
    "Controller",
    "Decision",
    "Event",
    "EventKind",
    "Sample",
    "State",
    "analyze",
    "load_config",
    "read_curves",
]


def __getattr__(name: str) -> object:
    # Imported on first use, so that `pvpeak status` does not wait for numpy.
    if name not in __all__:
        raise AttributeError(f"module 'pvpeak' has no attribute {name!r}")
    home = "pvpeak.commands.analyze" if name in ("analyze", "read_curves") else "controller"
    return getattr(import_module(home), name)


def __dir__() -> list[str]:
    return __all__
