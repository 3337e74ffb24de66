"""Chooses the tables of a file that hold curves, from among its summaries and preambles."""

from pvmodel.errors import InputError
from pvmodel.files.hints import ReadHints
from pvmodel.files.layout import like_largest
from pvmodel.files.pairing import Pair, guessed_pairs, named_pairs
from pvmodel.files.shape import FEWEST_POINTS, MIN_POINTS
from pvmodel.files.table import Table

_LARGE_SHARE = 0.25  # of the largest table's size


def find_pairs(tables: list[Table], hints: ReadHints, left_out: list[str]) -> dict[Table, list[Pair]]:
    """Each table's pairs: by headings in any table, or by shape and hints in the main one and its repeats."""
    main = like_largest(tables)
    largest = max(main, key=lambda table: table.size)
    long = {table for table in tables if len(table.lines) >= FEWEST_POINTS}
    large = {table for table in tables if table.size > _LARGE_SHARE * largest.size}
    hinted = hints.volts_column or hints.amps_column
    candidates = main if hinted else [each for each in tables if each is largest or _could_hold_a_curve(each)]
    found: dict[Table, list[Pair]] = {}
    problems: dict[Table, InputError] = {}
    for choose, among in ((named_pairs, candidates), (guessed_pairs, main)):
        for table in among:
            try:
                if table not in problems and (pairs := choose(table, hints)):
                    found[table] = pairs
            except InputError as problem:
                problems[table] = problem
        if found.keys() & (long | large):
            break
    if not found or (largest in problems and not found.keys() & long):
        raise problems[largest]
    for table in tables:
        if table in long and table in large and table not in found:
            why = problems.get(table, "no columns are headed as a voltage and a current")
            left_out.append(f"in the table at {table.place}, {why}")
    return {table: found[table] for table in tables if table in found}


def _could_hold_a_curve(table: Table) -> bool:
    return len(table.lines) >= MIN_POINTS or any(column.holds_lists for column in table.columns)
