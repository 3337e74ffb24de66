"""A short circuit as an active finding, and the rule that clears it."""

from typing import Any

from controller.core.messages import Event, EventKind
from controller.core.settings import ArraySettings
from controller.core.short_circuit.open_circuit import SMALLEST_STEP

KIND = EventKind.SHORT_CIRCUIT.value
# For `restore`, or to lay over what `save` gave: a person has dealt with the short circuit.
DISMISSED: dict[str, Any] = {KIND: []}
DISMISSAL = Event(EventKind.FINDING_CLEARED, "Short circuit: dismissed with `pvpeak reset`.", {"kind": KIND})
IN_WORDS = "the finding of a short circuit"

_CAUSES = "Damaged insulation, water in a connector or junction box, a ground fault, or failed bypass diodes."
_CHECK = (
    "Isolate the array, and treat its frames as live. Measure each string's open-circuit voltage, and its "
    "insulation to ground. If this finding stays after the repair, `pvpeak reset` dismisses it."
)


def finding_of(alarm: Event, earlier: dict[str, Any] | None) -> dict[str, Any]:
    """The finding that an alarm raises, or brings up to date."""
    finding = {"kind": KIND, "message": alarm.message, "causes": _CAUSES, "check": _CHECK, **alarm.details}
    # Of two short circuits either may go first, so the smaller decides when both have.
    if shares := [each["lost_share"] for each in (finding, earlier or {}) if "lost_share" in each]:
        finding["lost_share"] = min(shares)
    return finding


def clearing_volts(finding: dict[str, Any], array: ArraySettings) -> float | None:
    """The voltage that clears the finding, or None if no loss of Voc was measured.

    It is more than the shorted array could give on its coldest day.
    The Voc from before the fault would not do, since a shorted array can pass that by cooling.
    """
    if "lost_share" not in finding:
        return None
    return array.cold_v_oc * (1 - float(finding["lost_share"])) * (1 + SMALLEST_STEP)
