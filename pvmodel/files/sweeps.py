"""Tells apart the sweeps that share one pair of columns."""

import re
import unicodedata
from collections.abc import Callable
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from pvmodel.diode import Floats
from pvmodel.files.headings import words
from pvmodel.files.hints import ReadHints
from pvmodel.files.pairing import Pair
from pvmodel.files.shape import FEWEST_POINTS, MIN_POINTS
from pvmodel.files.table import Column, Table, printable
from pvmodel.files.vocabulary import Quantity

Rows = NDArray[np.intp]

_NAMING_WORD = re.compile(
    "curve|sweep|trace|scan|run|test|id|name|label|string|module?|panel|device|sample|serial|channel"
    "|input|mppt|tracker|port|inverter|pixel|cell|direction|measurement|kurve|messung|strang|eingang"
    "|courbe|mesure|chaine|curva|medida|modulo|cadena"
).fullmatch
_THE_CURVE = re.compile(r"(?:iv |i v )?(?:curve|kurve|courbe|curva)(?: id| no| nr| number| name)?").fullmatch
_MEASURED = (Quantity.VOLTS, Quantity.AMPS, Quantity.WATTS)
_MOST_COLUMNS_TRIED = 40
_MOSTLY = 0.75  # the share of parts that must look like sweeps: a noisy one should not merge the rest
UNUSED_SHARE = 0.02  # an input with nothing on it reads below this share of the others' volts and amps
# Sweeps this close, as a share of Isc, are repeats of one curve. There and back, lag adds to it.
_REPEAT_SHARE, _RETURN_SHARE = 0.01, 0.03
_BEYOND_THE_CURVE = 1.2  # times its highest voltage or current
_LOW_VOLTS = 0.2  # of the highest: below this, noise can halve a reading
_LONGEST_PATH = 1.2  # that a sweep's voltage travels, as a multiple of the distance between its ends
_GROUPS_SAMPLED, _POINTS_SAMPLED = 50, 30  # enough to judge by, however large the file


def split_sweeps(
    table: Table, volts: Floats, amps: Floats, hints: ReadHints, pair: Pair
) -> list[tuple[str, Rows]]:
    """Each sweep's label, which may be empty, and its rows. Rows that lack a number are in none."""
    rows = np.flatnonzero(np.isfinite(volts) & np.isfinite(amps))
    if not rows.size:
        return []
    if hints.curve_column:
        codes, names = _codes(table.find(hints.curve_column), len(volts))
        return [(printable(names[codes[group[0]]]), group) for group in _groups(codes, rows)]
    double_spaced = FEWEST_POINTS * len(table.breaks) > len(volts)
    breaks = np.array(
        [row for row, title in table.breaks.items() if title is not None or not double_spaced], dtype=np.intp
    )
    others = [
        column
        for column in table.columns[:_MOST_COLUMNS_TRIED]
        if column not in (pair.volts, pair.amps) and column.meaning.quantity not in _MEASURED
    ]
    titled = any(table.breaks.values())
    sweeps = []
    for label, group in _by_columns(others, volts, amps, rows):
        parts = _by_gaps(volts, amps, group, breaks)
        for find_cuts, share in ((_restarts, _REPEAT_SHARE), (_turns, _RETURN_SHARE)):
            parts = [run for part in parts for run in _by_runs(volts, amps, part, find_cuts, share)]
        for number, part in enumerate(parts, 1):
            title = table.breaks.get(int(part[0])) or "" if part[0] != rows[0] else table.title
            own = printable(title.lstrip("#% ")) if titled and not label else ""
            sweeps.append((f"{label} {own or number}".strip() if len(parts) > 1 else label, part))
    return sweeps


def _by_columns(others: list[Column], volts: Floats, amps: Floats, rows: Rows) -> list[tuple[str, Rows]]:
    """Group by each column that stays the same for whole sweeps, such as a name or a time stamp."""
    sizes = np.abs([volts[rows], amps[rows]])
    live = rows[(sizes >= UNUSED_SHARE * sizes.max(axis=1, keepdims=True)).any(axis=0)]
    key = np.zeros(len(volts), dtype=np.intp)
    used: list[tuple[Rows, list[str]]] = []
    for column in sorted(others, key=lambda column: (not _names_curves(column), column.holds_numbers)):
        is_certain = says_which_curve(column)
        codes, names = _codes(column, len(rows) - 1 if is_certain else len(rows) // MIN_POINTS)
        if len(names) < 2:
            continue
        finer = np.unique(key * len(names) + codes, return_inverse=True)[1]
        if is_certain or _tells_apart(column, _groups(key, live), _groups(finer, live), volts, amps):
            key, prefix = finer, f"{column.name} " if column.holds_numbers else ""
            used.append((codes, [printable(prefix + name) for name in names]))
    return [(" ".join(names[codes[g[0]]] for codes, names in used), g) for g in _groups(key, rows)]


def _tells_apart(column: Column, groups: list[Rows], finer: list[Rows], volts: Floats, amps: Floats) -> bool:
    """Whether the finer groups are sweeps, and not pieces or scattered points of those before."""
    some = [(volts[group], amps[group]) for group in finer[:: len(finer) // _GROUPS_SAMPLED + 1]]
    whole = np.mean([len(v) >= FEWEST_POINTS - 1 and _spans_half(v) and _spans_half(i) for v, i in some])
    if _names_curves(column):  # partial sweeps go over the same voltages, where pieces of one do not
        before, after = (sum(np.ptp(volts[group]) for group in each) for each in (groups, finer))
        partial = after > before and np.mean([_spans_half(v) for v, _ in some]) > 0.5
        return bool(len(finer) == len(groups) or whole > 0.5 or partial)
    # A reading that flickers between two values also cuts whole sweeps, but at random, and they agree.
    unbroken = all(one[-1] < following[0] for one, following in pairwise(finer))
    in_strict_turns = all(len(set(np.diff(group))) == 1 for group in finer)
    counts = all(cell.isdecimal() for cell in column.sample) and column.meaning.quantity is None
    apart = (
        unbroken
        or (in_strict_turns and counts)
        or not column.holds_numbers
        or not _agree(some, _RETURN_SHARE)
    )
    return bool(len(finer) > len(groups) and whole > _MOSTLY and apart)


def says_which_curve(column: Column) -> bool:
    """Whether its heading leaves no doubt, so that it parts even curves that are short, partial or alike."""
    return bool(_THE_CURVE(" ".join(words(column.name))))


def _names_curves(column: Column) -> bool:
    return column.meaning.quantity is None and any(map(_NAMING_WORD, words(column.name)))


def _codes(column: Column, most: int) -> tuple[Rows, list[str]]:
    """Each row's place among the column's distinct cells; none if there are too many. A blank is a ditto."""
    places: dict[str, tuple[int, str]] = {}
    codes, code = [], 0
    for cell in column.cells():
        if name := cell.strip():
            key = unicodedata.normalize("NFKC", name).casefold().rstrip(".")
            code, _ = places.setdefault(key, (len(places), name))
            if code >= most:
                return np.zeros(0, dtype=np.intp), []
        codes.append(code)
    return np.array(codes, dtype=np.intp), [name for _, name in places.values()] or [""]


def _groups(key: Rows, rows: Rows) -> list[Rows]:
    """The rows that share each key, in the file's order."""
    ordered = rows[np.argsort(key[rows], kind="stable")]
    groups = np.split(ordered, np.flatnonzero(np.diff(key[ordered])) + 1)
    return sorted(groups, key=lambda group: int(group[0]))


def _spans_half(values: Floats) -> bool:
    return bool(np.ptp(values) > 0.5 * np.abs(values).max())


def _by_gaps(volts: Floats, amps: Floats, rows: Rows, breaks: Rows) -> list[Rows]:
    """Cut at a gap if the voltages after it go over the same ground as those before."""
    gaps = np.searchsorted(rows, breaks[slice(*np.searchsorted(breaks, [rows[0] + 1, rows[-1] + 1]))])
    edges = _edges(gaps, len(rows))
    spans = [(volts[rows[a:b]].min(), volts[rows[a:b]].max()) for a, b in pairwise(edges)]
    cuts = [
        edge
        for edge, ((low, high), (next_low, next_high)) in zip(edges[1:], pairwise(spans), strict=False)
        if min(high, next_high) - max(low, next_low) > 0.5 * min(abs(high), abs(next_high))
    ]
    if gaps.size and len(rows) - gaps[-1] < FEWEST_POINTS:  # a footer's figures are no points of the curve
        body, tail = np.split(rows, gaps[-1:])
        if any(
            np.abs(each[tail]).max() > _BEYOND_THE_CURVE * np.abs(each[body]).max() for each in (volts, amps)
        ):
            cuts.append(len(body))
    return np.split(rows, cuts)


def _restarts(volts: Floats) -> Rows:
    """Where the voltage flies back to begin again."""
    steps = np.diff(volts)
    backwards = -steps if np.sign(steps).sum() >= 0 else steps
    reach = np.maximum(np.abs(volts[:-1]), np.abs(volts[1:]))
    return np.flatnonzero((backwards > 0.5 * reach) & (reach > _LOW_VOLTS * reach.max())) + 1


def _turns(volts: Floats) -> Rows:
    """Where the voltage turns to go back the way it came: its extreme in each stay above or below halfway."""
    offsets = volts - (volts.max() + volts.min()) / 2
    stays = pairwise(np.flatnonzero(np.diff(offsets > 0)) + 1)
    return np.array([a + np.abs(offsets[a:b]).argmax() + 1 for a, b in stays if b - a > 1], dtype=np.intp)


def _by_runs(
    volts: Floats, amps: Floats, rows: Rows, find_cuts: Callable[[Floats], Rows], share: float
) -> list[Rows]:
    """Cut the rows, without any zeros that pad them, if that leaves sweeps that differ."""
    live = rows[(volts[rows] != 0) | (amps[rows] != 0)]
    if len(live) < 2 * FEWEST_POINTS:
        return [rows]
    parts = np.split(live, _edges(find_cuts(volts[live]), len(live))[1:-1])
    if len(parts) < 2 or np.mean([_is_run(volts[part]) for part in parts]) < _MOSTLY:
        return [rows]
    return [rows] if _agree([(volts[part], amps[part]) for part in parts], share) else parts


def _edges(cuts: Rows, length: int) -> list[int]:
    """The cuts that leave no scrap, such as one reading of Voc before a sweep, between 0 and `length`."""
    edges = [0]
    for cut in cuts.tolist():
        if edges[-1] + FEWEST_POINTS <= cut <= length - FEWEST_POINTS:
            edges.append(cut)
    return [*edges, length]


def _is_run(volts: Floats) -> bool:
    """Whether the voltage moves mostly one way, as it does in a sweep and not in shuffled points."""
    some = volts[1:-1][:: len(volts) // _POINTS_SAMPLED + 1]
    return bool(np.abs(np.diff(some)).sum() <= _LONGEST_PATH * abs(some[-1] - some[0]) and np.ptp(some) > 0)


def _agree(sweeps: list[tuple[Floats, Floats]], share: float) -> bool:
    """Whether most points of each sweep lie within this share of the first sweep's greatest current."""
    volts, amps = (values[np.argsort(sweeps[0][0])] for values in sweeps[0])
    misses = (
        np.abs(np.interp(v, volts, amps) - i)[(v >= volts[0]) & (v <= volts[-1])] for v, i in sweeps[1:]
    )
    return all(np.quantile(each, 0.8) <= share * np.abs(amps).max() for each in misses if each.size)
