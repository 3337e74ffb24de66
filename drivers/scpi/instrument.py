"""A SCPI load, as its profile describes it."""

import math
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from functools import partial

import structlog

from drivers.instrument import BadReply, Bound, ModeChanged, NoReply, NotObeyed, Snapshot
from drivers.interface import Identity
from drivers.profiles.common import search
from drivers.scpi import replies
from drivers.scpi.link import ScpiLink
from drivers.scpi.matching import Matcher
from drivers.scpi.profile import CHANNEL, VALUE, ScpiProfile, Step

PROBE_TIMEOUT_S = 0.3
LONGEST_ERROR_QUEUE = 64
LEVEL_TOLERANCE_VOLTS, LEVEL_TOLERANCE_SHARE = 0.03, 0.001  # covers a level that is read back to four digits
# A protection may read back this much lower, which is safe, but hardly higher.
LOWEST_SHARE, HIGHEST_SHARE, ROUNDING = 0.9, 1.01, 0.05
RANGE_TOLERANCE = 0.03  # a range of 150 V may read back as 153

log = structlog.get_logger()


class ScpiInstrument:
    profile: ScpiProfile
    _link: ScpiLink

    def __init__(self, matcher: Matcher) -> None:
        self._matcher = matcher
        self._is_open = False
        self._answers: dict[str, bool] = {}  # which optional queries this instrument knows
        self._warned_of: set[str] = set()

    @property
    def timeout_s(self) -> float:
        return self._matcher.first_link_settings().timeout

    def open(self) -> Identity:
        self._link = ScpiLink(self._matcher.address, self._matcher.first_link_settings())
        self._is_open, self._answers = True, {}
        self.profile = self._matcher.identify(self._link)
        return self.profile.identify(self._link.name, {})

    def resync(self) -> None:
        self._link.resync()

    def close(self) -> None:
        if self._is_open:
            self._is_open = False
            self._link.close()

    def abort(self) -> None:
        if self._is_open:
            self._link.abort()

    def read(self) -> Snapshot:
        queries = self.profile.queries
        volts = replies.number(self._ask(queries.volts), "V")
        amps = replies.number(self._ask(queries.amps), "A")
        # Last, because if the replies have slipped by one, a reading lands here and is rejected.
        return Snapshot(volts, amps, on=replies.switch(self._ask(queries.input)))

    def trips(self) -> list[str]:
        reply = self._ask_if_known(self.profile.queries.status)
        status = replies.bits(reply) if reply else 0
        named = list(dict.fromkeys(trip.name for trip in self.profile.trips if status >> trip.bit & 1))
        if status and not named and self.profile.any_status_is_a_trip:
            return [f"protection code {status}"]
        return named

    def latest_error(self) -> str | None:
        if self.profile.queries.error is None:
            return None
        self.resync()
        return next(reversed(self._errors()), None)

    def in_voltage_mode(self) -> bool:
        reply = self._ask_if_known(self.profile.queries.mode)
        return reply is None or bool(search(self.profile.voltage_mode, replies.word(reply)))

    def is_safe(self) -> bool:
        return not replies.switch(self._ask(self.profile.queries.input))

    def level(self) -> float | None:
        reply = self._ask_if_known(self.profile.queries.level)
        return None if reply is None else replies.number(reply, "V")

    def write_level(self, level: float) -> None:
        if self.profile.level_selects_mode and not self.in_voltage_mode():
            self.resync()  # so that no stale reply can latch a fault
            if not self.in_voltage_mode():
                raise ModeChanged
        self._tell(self.profile.commands.level, level)
        query = self.profile.queries.level
        if (query is None or self._answers.get(query) is False) and (errors := self._errors()):
            raise NotObeyed(f"the instrument refuses a set point of {level:g} V: {errors[0]}")

    def level_tolerance(self, level: float) -> float:
        return LEVEL_TOLERANCE_VOLTS + LEVEL_TOLERANCE_SHARE * level

    def setup_steps(self, bounds: dict[str, Bound]) -> Iterator[Callable[[], None]]:
        yield self._forget_old_errors
        for step in self.profile.setup:
            if step.limit is None:
                yield partial(self._apply, step, None)
            elif step.limit in bounds:
                yield partial(self._apply, step, bounds[step.limit].with_margin(step.margin))

    def take_remote(self) -> None:
        for command in self.profile.commands.remote:
            self._tell(command)
            self._forget_old_errors()  # or a load that lacks this command seems to refuse the next set point

    def release_remote(self) -> None:
        for command in self.profile.commands.local:
            self._link.write(self._filled(command))

    def switch_on(self) -> None:
        self._tell(self.profile.commands.on)

    def switch_off(self) -> None:
        for command in (*self.profile.commands.remote, self.profile.commands.off):
            with suppress(BadReply, NoReply):
                self._tell(command)

    def switch_off_unheard(self) -> None:
        if profile := self._matcher.expected:
            self.profile = profile
            with closing(ScpiLink(self._matcher.address, self._matcher.first_link_settings())) as link:
                for command in (*profile.commands.remote, profile.commands.off):
                    link.write(self._filled(command))

    def clear_trip(self) -> None:
        for command in self.profile.commands.clear_trip:
            self._tell(command)

    def _apply(self, step: Step, value: float | None) -> None:
        command = self._filled(step.send, value)
        self._tell(command)
        errors = self._errors()
        reply = self._ask_if_known(step.query)
        if reply is None:
            if step.query or errors:
                self._do_without(step, command, errors[0] if errors else "it cannot be read back")
        elif not _agrees(reply, command, value):
            if not step.optional:
                reason = f" ({errors[0]:.80})" if errors else ""
                raise NotObeyed(f"the instrument reads back {reply!r:.60} after {command}{reason}")
            self._do_without(step, command, f"it reads back {reply}")

    def _do_without(self, step: Step, command: str, reason: str) -> None:
        if step.send not in self._warned_of:
            self._warned_of.add(step.send)
            tell = log.debug if step.optional else log.warning
            tell("setting_unconfirmed", message=f"Going on, though {command} is not confirmed: {reason}")

    def _forget_old_errors(self) -> None:
        self._errors()

    def _errors(self) -> list[str]:
        errors: list[str] = []
        while len(errors) < LONGEST_ERROR_QUEUE:
            reply = self._ask_if_known(self.profile.queries.error)
            if reply is None or (error := replies.error(reply)) is None:
                break
            errors.append(error)
        return errors

    def _tell(self, command: str, value: float | None = None) -> None:
        self._link.write(self._filled(command, value))
        if reply := self._ask_if_known(self.profile.queries.done):
            replies.switch(reply)

    def _ask(self, query: str) -> str:
        return self._link.query(self._filled(query))

    def _ask_if_known(self, query: str | None) -> str | None:
        if query is None or self._answers.get(query) is False:
            return None
        if query in self._answers:
            return self._ask(query)
        reply = self._probe(query)
        self._answers[query] = reply is not None
        if reply is None:
            self._errors()  # the one that the query itself has caused
        return reply

    def _probe(self, query: str) -> str | None:
        """Ask a query that the load may not know. None after two silences, since one may be a lost reply."""
        for _ in range(2):
            try:
                return self._link.query(self._filled(query), min(PROBE_TIMEOUT_S, self.timeout_s))
            except NoReply:
                if self._link.resync():  # known, only slow
                    with suppress(NoReply):
                        return self._ask(query)
                    self._link.resync()
        return None

    def _filled(self, command: str, value: float | None = None) -> str:
        if value is not None:
            command = command.replace(VALUE, f"{value:.3f}".rstrip("0").rstrip("."))
        return command.replace(CHANNEL, str(self.profile.channel))


def _agrees(reply: str, command: str, value: float | None) -> bool:
    """Whether the reply repeats the command's argument. An instrument may round a value, or cap it."""
    if value is not None:
        return LOWEST_SHARE * value - ROUNDING <= replies.number(reply) <= HIGHEST_SHARE * value + ROUNDING
    argument = command.partition(" ")[2].partition(",")[0].strip()
    if argument.upper() in ("ON", "OFF"):
        return replies.switch(reply) == replies.switch(argument)
    try:
        wanted = replies.number(argument)
    except BadReply:
        return replies.word(reply).strip("\"' ").upper().startswith(argument.upper())
    return math.isclose(replies.number(reply), wanted, rel_tol=RANGE_TOLERANCE)
