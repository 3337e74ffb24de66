"""Makes a curve of one sweep's readings, and says what was changed or left out."""

import numpy as np

from pvmodel.curve import Curve
from pvmodel.diode import Floats
from pvmodel.files.cells import is_missing
from pvmodel.files.pairing import Pair
from pvmodel.files.shape import upright
from pvmodel.files.table import Table

_SHORTED_VOLTS = 0.05  # of Voc
# Of the plateau's current: below the first a shorted sample is idle, and up to the second it is still rising.
_IDLE_AMPS, _RISEN_AMPS = 0.25, 0.85


def unread_rows(table: Table, pair: Pair, volts: Floats, amps: Floats) -> list[str]:
    """A note on rows that lack a number, other than the blanks beneath a short curve."""
    known = np.isfinite(volts) & np.isfinite(amps)
    if known.all():
        return []
    cells = zip(known.tolist(), pair.volts.cells(), pair.amps.cells(), strict=True)
    bad = [row for row, (good, *given) in enumerate(cells) if not good and not all(map(is_missing, given))]
    if not bad:
        return []
    where = f"{'row' if table.sheet else 'line'} {table.lines[bad[0]]}"
    if len(bad) == 1:
        return [f"Left out {where}, which lacks a number."]
    return [f"Left out {len(bad)} rows that lack a number, the first at {where}."]


def tidied(volts: Floats, amps: Floats) -> tuple[Curve, list[str]]:
    """The curve in the first quadrant and without idle samples, and notes on what that took."""
    notes = []
    volts_sign, amps_sign = upright(volts, amps)
    if volts_sign < 0:
        notes.append("Reversed the sign of the voltage.")
    if amps_sign < 0:
        notes.append("Reversed the sign of the current, so that generated current is positive.")
    volts, amps = volts * volts_sign + 0.0, amps * amps_sign + 0.0
    live = _without_idle_ends(volts, amps)
    if idle := len(volts) - len(volts[live]):
        notes.append(f"Left out {idle} idle samples near 0 V and 0 A, from before or after the sweep.")
    return Curve.from_points(volts[live], amps[live]), notes


def _without_idle_ends(volts: Floats, amps: Floats) -> slice:
    """The rows between those at 0 V and 0 A, which are padding or from before the array was connected."""
    shorted = np.abs(volts) <= _SHORTED_VOLTS * volts.max()
    plateau = amps[~shorted & (volts < 0.5 * volts.max())]
    lit_amps = float(np.median(plateau)) if plateau.size else 0.0
    if lit_amps <= 3 * np.median(np.abs(np.diff(amps, prepend=amps[0]))):  # too dim to tell
        return slice(None)
    idle = shorted & (np.abs(amps) < _IDLE_AMPS * lit_amps)
    live = np.flatnonzero(~shorted | (amps > _RISEN_AMPS * lit_amps))  # past the switch's transient too
    return slice(live[0] if idle[0] else None, live[-1] + 1 if idle[-1] else None)
