"""What a diagnosis can say, and the advice that goes with it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum, auto
from typing import Any, NamedTuple, Self


class Kind(StrEnum):
    HOTSPOT_RISK = auto()
    STEPS = auto()
    LOW_CURRENT = auto()
    LOW_VOLTAGE = auto()
    ROUND_KNEE = auto()
    SERIES_RESISTANCE = auto()
    SHUNT = auto()
    PERSISTENT_MISMATCH = auto()


# Those that one curve can show. The other takes hours of scans.
CURVE_KINDS = tuple(kind for kind in Kind if kind is not Kind.PERSISTENT_MISMATCH)


_PLAIN = 1.6  # a finding of this many times its threshold has high confidence


class Confidence(StrEnum):
    MODERATE = auto()
    HIGH = auto()

    @classmethod
    def of(cls, size: float, threshold: float) -> "Confidence":
        return cls.HIGH if size >= _PLAIN * threshold else cls.MODERATE


class Advice(NamedTuple):
    title: str
    causes: str
    check: str


ADVICE = {
    Kind.HOTSPOT_RISK: Advice(
        "Hotspot risk",
        "One cell is dirty, covered or cracked, and leaks when the others drive it into reverse.",
        "Look for droppings, leaves, cracks and browned spots. A curve shows only the risk: to prove a "
        "hotspot, use a thermal camera while the array is under load in full sun.",
    ),
    Kind.STEPS: Advice(
        "Steps",
        "Shade, snow or dirt on part of the array; cracked cells; a failed joint's resistance in one "
        "bypass-diode group; modules of different ratings.",
        "One curve cannot tell shade from damage. Look for shadows and dirt, and sweep again hours later. "
        "If the steps stay, cover one module at a time to find the weak one.",
    ),
    Kind.LOW_CURRENT: Advice(
        "Low current",
        "Even dirt, a strip of shade along every module, aged modules, or a parallel string that is open.",
        "Check that the irradiance was read in the array's plane at the time of the sweep. Then clean "
        "the modules, and check each string's fuse and current.",
    ),
    Kind.LOW_VOLTAGE: Advice(
        "Low voltage",
        "A shorted bypass diode, a missing or fully covered module, or cells hotter than was given.",
        "Check the cell temperature and count the modules. Then measure each module's open-circuit "
        "voltage, and look for a warm junction box.",
    ),
    Kind.ROUND_KNEE: Advice(
        "Round knee",
        "Series resistance that is uneven among the cells, as from failing solder bonds or cracks; aged "
        "cells; potential-induced degradation; or slight mismatch between many cells.",
        "One curve cannot tell these apart. Sweep again at half the irradiance: a loss to resistance "
        "halves, and the others do not. Electroluminescence images show which modules have degraded.",
    ),
    Kind.SERIES_RESISTANCE: Advice(
        "Series resistance",
        "A corroded or loose connector, a long or thin cable, or failing solder bonds in a module.",
        "Rule out the test leads by sensing the voltage at the array. Then look for warm connectors "
        "and junction boxes under load: a bad joint can start a fire.",
    ),
    Kind.SHUNT: Advice(
        "Shunting",
        "Leaky cells; potential-induced degradation; parts of cells cut off by cracks or high resistance; "
        "tapered dirt or shade; or light that faded during the sweep.",
        "One curve cannot tell these apart. Sweep clean modules again at half the irradiance: a loss to a "
        "leak doubles, and one to resistance falls. For a leak, test the insulation and look for warm cells.",
    ),
    Kind.PERSISTENT_MISMATCH: Advice(
        "Persistent mismatch",
        "A cracked cell, a dropping, a leaf or snow; a module of a lower rating; or a shadow cast from "
        "so near that it does not move.",
        "Clean the modules. If it stays, look for a warm cell or junction box with a thermal camera while "
        "the array is under load, or cover one module at a time to find the weak one.",
    ),
}


@dataclass(frozen=True)
class Finding:
    kind: Kind
    message: str  # what was seen
    confidence: Confidence
    figures: Mapping[str, float] = field(default_factory=dict)

    def save(self) -> dict[str, Any]:
        figures = {name: float(figure) for name, figure in self.figures.items()}
        return {
            "kind": self.kind.value,
            "message": self.message,
            "confidence": self.confidence.value,
            "figures": figures,
        }

    @classmethod
    def restore(cls, saved: Mapping[str, Any]) -> Self:
        return cls(Kind(saved["kind"]), saved["message"], Confidence(saved["confidence"]), saved["figures"])

    def as_json(self) -> dict[str, object]:
        advice = ADVICE[self.kind]
        return {
            "kind": self.kind.value,
            "message": self.message,
            "confidence": self.confidence.value,
            "causes": advice.causes,
            "check": advice.check,
            **{name: float(figure) for name, figure in self.figures.items()},
        }


@dataclass(frozen=True)
class CannotTell:
    reason: str
    nothing_seen: bool = False  # there was no sign of it, as far as it could have shown


# None: looked for, and not there.
Verdict = Finding | CannotTell | None


def amount(value: float, unit: str) -> str:
    """Three significant figures, without an exponent. Small currents and powers get a prefix."""
    value = float(f"{value:.3g}") if abs(value) < 100 else value
    if 0 < abs(value) < 0.1 and unit in ("A", "W", "V"):
        value, unit = (1e3 * value, f"m{unit}") if abs(value) >= 1e-4 else (1e6 * value, f"u{unit}")
    size = abs(value)
    digits = (
        0 if size >= 100 or not size else 1 if size >= 10 else 2 if size >= 1 else 3 if size >= 0.1 else 4
    )
    return f"{value:.{digits}f} {unit}"


def percent(share: float) -> str:
    return f"{100 * share:.0f} %"
