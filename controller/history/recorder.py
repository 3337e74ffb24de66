"""The daemon's side of the history: collects what the loop sees, and has a thread commit it in batches."""

import asyncio
from collections.abc import AsyncIterator, Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager, suppress
from pathlib import Path
from typing import TypeVar

import structlog

from controller.config import Config
from controller.core.messages import Event, Sample, State
from controller.history.clock import Dating, WallClock
from controller.history.curves import CurveRow
from controller.history.database.schema import FILE_NAME, HistoryError
from controller.history.reader import Reader, read_history
from controller.history.records import Conditions, EventRow
from controller.history.writing.backlog import Backlog, shifted
from controller.history.writing.meter import Meter
from controller.history.writing.thinning import Allowances
from controller.history.writing.writer import Writer
from controller.view import Notice

COMMIT_INTERVAL_S = 30.0
SHORTEST_COMMIT_INTERVAL_S = 5.0  # curves and rare events are committed early, but spare the card too
SUMMARY_INTERVAL_S = 600.0  # the page asks for fresher ones itself
THINNING_INTERVAL_S = 3600.0

log = structlog.get_logger()
Result = TypeVar("Result")


class History:
    """An observer of the daemon. Trouble with the disk shows in `error` and the log, and never raises."""

    def __init__(self, directory: Path, clock: WallClock, config: Config | None) -> None:
        self.config = config  # without it, curves get no figures at STC
        self.error: str | None = None  # why nothing is being stored
        self._directory = directory
        self._clock = clock
        self._loop = asyncio.get_running_loop()
        self._meter = Meter()
        self._backlog = Backlog()
        self._writer = Writer(directory / FILE_NAME, self._report_set_aside)
        self._thread = ThreadPoolExecutor(1, "history")
        self._disk = asyncio.Lock()  # held while a batch is neither in the backlog nor in the file
        self._wanted = asyncio.Event()
        self._closing = asyncio.Event()

    @property
    def energy_wh(self) -> float:
        """The total since the history began, committed or not."""
        return self._writer.opening_wh + self._meter.energy_wh

    def configure(self, config: Config) -> None:
        self.config = config

    def on_conditions(self, irradiance: float | None, temperature: float | None) -> None:
        """Store these with all that follows, until the next call. None stands for no fresh reading."""
        self._backlog.add_point(self._meter.set_conditions(Conditions(irradiance, temperature)))

    def on_sample(self, sample: Sample, state: State) -> None:
        self._backlog.add_point(self._meter.add(sample, state))

    def on_event(self, event: Event | Notice) -> None:
        if event.kind in ("offline", "online"):
            self._meter.interrupt()
        row = EventRow.of(event, self._loop.time())
        self._backlog.add_event(row)
        curve = CurveRow.of(event, row.time, self._meter.conditions) if isinstance(event, Event) else None
        if curve:
            self._backlog.add_curve(curve)
        if curve or not row.routine:
            self._wanted.set()

    def now(self) -> float:
        """The time by which rows are being dated."""
        monotonic_s = self._loop.time()
        return monotonic_s + self._clock.dating(monotonic_s).offset_s

    async def read(self, question: Callable[[Reader], Result]) -> tuple[Result | None, Backlog]:
        """The file's answer, or None if it cannot be read; and what the file does not hold yet, dated."""
        async with self._disk:
            answer = None
            with suppress(HistoryError):
                answer = await self._in_thread(lambda: self._answer(question))
            offset_s = self._clock.dating(self._loop.time()).offset_s
            waiting = self._backlog.shifted(offset_s)
            waiting.points += shifted(filter(None, [self._meter.open_point]), offset_s)
        return answer, waiting

    async def ask(self, question: Callable[[Reader], Result]) -> Result:
        """The file's answer, with its summaries brought up to date. Raises HistoryError."""
        await self.catch_up()
        return await self._in_thread(lambda: self._answer(question))

    async def commit(self) -> None:
        async with self._disk:
            self._backlog.add_point(self._meter.close_point())
            if not self._backlog:
                return
            batch, self._backlog = self._backlog, Backlog()
            run_wh, dating = self._meter.energy_wh, self._clock.dating(self._loop.time())
            try:
                await self._in_thread(lambda: self._analyze_and_write(batch, run_wh, dating))
            except Exception as error:
                batch.extend(self._backlog)
                self._backlog = batch
                self._report_health(str(error))
            else:
                self._report_health(None)

    async def thin(self, allowances: Allowances) -> None:
        try:
            await self._in_thread(lambda: self._writer.thin(allowances))
        except Exception as error:
            log.warning("history_not_thinned", message=f"Old history could not be thinned. {error}")

    async def catch_up(self) -> bool:
        """Take one short step in bringing the summaries up to date. Returns whether more remain."""
        try:
            return not self.error and await self._in_thread(self._writer.catch_up)
        except Exception as error:
            log.warning("history_not_summarized", message=f"The history could not be summarized. {error}")
            return False

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        await self._in_thread(self._writer.read_total)
        committing = asyncio.create_task(self._keep_committing())
        try:
            yield
        finally:
            # Asked to end, not cancelled: a batch on its way to the disk must be seen to arrive.
            self._closing.set()
            self._wanted.set()
            await committing
            await self.commit()
            if not self.error:
                await self.commit()  # whatever that commit had to report
            await self._in_thread(self._writer.close)
            self._thread.shutdown(wait=False)

    async def _keep_committing(self) -> None:
        thinning_due = summaries_due = self._loop.time()
        while True:
            await _wait(self._wanted, COMMIT_INTERVAL_S - SHORTEST_COMMIT_INTERVAL_S)
            if self._closing.is_set():
                return
            self._wanted.clear()
            await self.commit()
            if self._loop.time() >= thinning_due and not self.error:
                thinning_due = self._loop.time() + THINNING_INTERVAL_S
                await self.thin(Allowances.of(self.config))
            if self._loop.time() >= summaries_due:
                behind = await self.catch_up()
                summaries_due = self._loop.time() + (0 if behind else SUMMARY_INTERVAL_S)
            await _wait(self._closing, SHORTEST_COMMIT_INTERVAL_S)

    def _analyze_and_write(self, batch: Backlog, run_wh: float, dating: Dating) -> None:
        batch.curves = [self._analyzed(curve) for curve in batch.curves]
        self._writer.write(batch, run_wh, dating)

    def _analyzed(self, curve: CurveRow) -> CurveRow:
        try:
            return curve.with_analysis(self.config)
        except Exception as error:  # the measurement is worth keeping all the same
            log.error("curve_not_analyzed", message=f"A curve is stored without its analysis: {error!r}")
            return curve.with_peak()._replace(analyzed=True)

    async def _in_thread(self, work: Callable[[], Result]) -> Result:
        return await self._loop.run_in_executor(self._thread, work)

    def _answer(self, question: Callable[[Reader], Result]) -> Result:
        with read_history(self._directory) as reader:
            return question(reader)

    def _report_health(self, error: str | None) -> None:
        if error and not self.error:
            self._report(f"History is not being stored, but tracking goes on. {error}")
        elif self.error and not error:
            message = "History is being stored again."
            log.info("history_restored", message=message)
            self.on_event(Notice("history", message))
        self.error = error

    def _report_set_aside(self, message: str) -> None:
        self._loop.call_soon_threadsafe(self._report, message)

    def _report(self, message: str) -> None:
        self.on_event(Notice("history", message))
        log.error("history_trouble", message=message)


async def _wait(event: asyncio.Event, seconds: float) -> None:
    with suppress(TimeoutError):
        async with asyncio.timeout(seconds):
            await event.wait()


@asynccontextmanager
async def open_history(
    directory: Path, clock: WallClock | None = None, config: Config | None = None
) -> AsyncIterator[History]:
    """Subscribe the result to the daemon. It gives `energy_wh` and `error`, and saves all as it closes."""
    history = History(directory, clock or WallClock(), config)
    async with history.running():
        yield history
