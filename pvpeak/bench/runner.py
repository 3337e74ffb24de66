"""Runs the chosen trials on every core, and reports them."""

import json
import os
import platform
import signal
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from importlib import import_module
from multiprocessing import get_context
from multiprocessing.pool import Pool
from pathlib import Path
from typing import Any

from rich import box
from rich.console import Console
from rich.progress import Progress, TaskID
from rich.table import Table

from pvpeak.bench.tracking.plot import plot_tracking
from pvpeak.bench.trials import TRIALS
from pvpeak.output_files import check_outputs, keep_earlier
from pvpeak.results import ResultTable


def benchmark(names: Sequence[str], quick: bool, data: Path | None, json_path: Path, plot_path: Path) -> None:
    check_outputs([json_path, plot_path])
    tables = []
    try:
        for table in _run_trials(names, quick, data):
            tables.append(table)
            _print_table(table)
            if table.key == "tracking":
                keep_earlier(plot_path)
                plot_tracking(plot_path, table)
    finally:  # minutes of results outlive a Ctrl-C
        if tables:
            keep_earlier(json_path)
            _write_json(json_path, tables, quick, data)


def _run_trials(names: Sequence[str], quick: bool, data: Path | None) -> Iterator[ResultTable]:
    """Yield each trial's tables as it finishes."""
    # Ctrl-C is for this process alone, which then ends the workers.
    with get_context("spawn").Pool(
        initializer=signal.signal, initargs=(signal.SIGINT, signal.SIG_IGN)
    ) as pool:
        for number, name in enumerate(names, 1):
            with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as progress:
                label = f"{name} ({number} of {len(names)})"
                task = progress.add_task(label, total=None)
                if not progress.console.is_terminal:
                    progress.console.print(f"Running {label}", highlight=False)
                tables = import_module(TRIALS[name]).run(quick, data, partial(_map, pool, progress, task))
            yield from tables


def _map(
    pool: Pool, progress: Progress, task: TaskID, function: Callable[[Any], Any], jobs: Iterable[Any]
) -> list[Any]:
    jobs = list(jobs)
    return list(progress.track(pool.imap(function, jobs), len(jobs), task_id=task))


def _print_table(result: ResultTable) -> None:
    table = Table(
        title=result.title, title_justify="left", box=box.SIMPLE_HEAD, collapse_padding=True, pad_edge=False
    )
    table.add_column("", no_wrap=True)
    for column in result.columns:
        table.add_column(column.heading.replace(" ", "\n", 1), justify="right", no_wrap=True)
    for name, row in result.rows.items():
        figures = ((row.get(column.key), column.digits) for column in result.columns)
        table.add_row(
            name, *("skipped" if value is None else f"{value:.{digits}f}" for value, digits in figures)
        )
    console = Console(markup=False, highlight=False)
    # A long line is better than a figure cut short.
    width = console.measure(table, options=console.options.update_width(500)).maximum
    Console(markup=False, highlight=False, width=max(width, console.width)).print(table)
    if result.note:
        console.print(result.note, end="\n\n")


def _write_json(path: Path, tables: Sequence[ResultTable], quick: bool, data: Path | None) -> None:
    machine = {"processor": platform.machine(), "cores": os.cpu_count(), "python": platform.python_version()}
    results = {table.key: table.rows for table in tables}
    document = {"quick": quick, "measured_data": data is not None, "machine": machine, "results": results}
    path.write_text(json.dumps(document, indent=1) + "\n", encoding="utf-8")
