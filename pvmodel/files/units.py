"""Puts a pair of columns in volts and amps, and asks where their units are in doubt."""

import math

import numpy as np

from pvmodel.diode import Floats
from pvmodel.errors import InputError
from pvmodel.files.hints import ReadHints
from pvmodel.files.pairing import Pair
from pvmodel.files.table import Column, Table, printable
from pvmodel.files.vocabulary import Quantity

# Up to each voltage, the most amps that are likelier than as many milliamps: from one silicon wafer,
# a laboratory cell of another material, a small panel, a module, and strings in parallel.
_LIKELY_AMPS = ((0.8, 20.0), (2.0, 1.0), (25.0, 20.0), (100.0, 40.0), (math.inf, 100.0))
_LIKELY_VOLTS = 2000.0
# A cell gives more than this many millivolts and milliamps, so smaller figures are not thousandths.
_FEWEST_THOUSANDTHS = {"volts": 100.0, "amps": 0.1}
_FAR_MORE = 100.0  # times the current that a column of power implies
_LIKELY_AMPS_PER_CM2 = 0.1  # twice what any cell gives in one sun
_CELL_VOLTS, _MODULE_VOLTS = 2.0, 100.0
_SMALL_PANEL_VOLTS, _SMALL_CELL_AMPS = 15.0, 0.5


def pair_numbers(table: Table, pair: Pair, hints: ReadHints) -> tuple[Floats, Floats, list[str]]:
    """Volts and amps for each row, and notes on their units."""
    volts = table.numbers(pair.volts, hints.decimal, hints.volts_scale)
    amps = table.numbers(pair.amps, hints.decimal, hints.amps_scale)
    top_volts, top_amps = _top(volts, 0.98), _top(amps, 0.8)  # a sweep may end far past open circuit
    current, notes = pair.amps.meaning, list(pair.notes)
    if not hints.volts_scale:
        of_a_cell = current.per_area or ((current.scale or 1) < 1 and top_amps < _SMALL_CELL_AMPS)
        likely = _FEWEST_THOUSANDTHS["volts"] if of_a_cell else _LIKELY_VOLTS
        notes += _check(table, pair.volts, Quantity.VOLTS, bool(hints.volts_column), top_volts, likely)
    if not hints.amps_scale:
        likely = _most_likely_amps(table, top_volts, top_amps, hints.decimal)
        notes += _check(table, pair.amps, Quantity.AMPS, bool(hints.amps_column), top_amps, likely)
        if current.scale is None and top_volts < _SMALL_PANEL_VOLTS and top_amps > _SMALL_CELL_AMPS:
            notes.append(f"Took {pair.amps} as amps, as it has no unit. For mA, give --amps-scale 0.001.")
    if current.per_area:
        notes.append(f"{pair.amps} is a current density, so amps and watts are for 1 {current.per_area}.")
    return volts, amps, notes


def _most_likely_amps(table: Table, top_volts: float, top_amps: float, decimal: str | None) -> float:
    """The most amps that suit this voltage, and what else the file says of the device."""
    bounds = [next(most for up_to, most in _LIKELY_AMPS if top_volts <= up_to)]
    powers = [c for c in table.columns if c.meaning.quantity is Quantity.WATTS and c.meaning.scale]
    if powers and (watts := _top(table.numbers(powers[0], decimal or "."), 1.0)):
        bounds.append(_FAR_MORE * watts / (top_volts or 1.0))
    stated = table.remarks.key_figures
    if stated.get("cm2") and top_volts < _CELL_VOLTS:
        bounds.append(_LIKELY_AMPS_PER_CM2 * stated["cm2"])
    # Another module's Isc, or a string's power in kW, is no hint: only a thousandth of the curve's own is.
    implied = [stated.get("i_sc", 0.0)]
    if 0 < top_volts < _MODULE_VOLTS:
        implied.append(stated.get("p_mp", 0.0) / top_volts)
    return min(bounds + [amps for amps in implied if top_amps / 2 < 1000 * amps < 2 * top_amps])


def _top(values: Floats, share: float) -> float:
    """The size that this share of the values stay under, so that a few stray ones do not count."""
    sizes = np.abs(values[np.isfinite(values)])
    return float(np.quantile(sizes, share)) if sizes.size else 0.0


def _check(
    table: Table, column: Column, quantity: Quantity, chosen: bool, top: float, likely: float
) -> list[str]:
    """Notes on the column's unit. Raises InputError if only the user can say what the unit is."""
    unit, meaning = quantity.name.lower(), column.meaning
    remedy = f"--{unit}-scale gives the {unit} for each unit in the file"
    if meaning.foreign_unit and not chosen:
        raise InputError(f"{column} is not in {unit}; {remedy}")
    if meaning.foreign_unit or (meaning.scale and meaning.quantity is not quantity):
        return [f"Read {column} as {unit}; if a probe or shunt scales it, {remedy}."]
    if meaning.scale:
        return []
    mention = table.remarks.small_units.get(unit[0])
    if mention and (mention["declared"] or top > _FEWEST_THOUSANDTHS[unit]):
        reason = f"the file says {printable(mention[0])!r}"
    elif meaning.per_area:
        reason = "it is a current density"
    elif top > likely:
        reason = f"it reaches {top:g}, which is a lot of {unit} for this curve"
    else:
        return []
    raise InputError(
        f"{column} has no unit, and {reason}; give --{unit}-scale 0.001 if it is in milli{unit}, "
        f"or --{unit}-scale 1 if in {unit}"
    )
