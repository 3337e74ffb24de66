"""Switches an emulator's faults, on a timetable or as they are typed."""

import io
import re
import signal
import threading
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import NamedTuple, Protocol, TextIO

from drivers.emulators.faults import Fault
from pvmodel.errors import InputError

_SECONDS = r"\d{1,7}(?:\.\d+)?"


class FaultTarget(Protocol):
    def inject(self, fault: Fault, /) -> None: ...

    def clear(self, fault: Fault, /) -> None: ...


class Cue(NamedTuple):
    seconds: float
    fault: Fault
    starts: bool


def parse_cues(texts: Iterable[str]) -> list[Cue]:
    cues = []
    for text in texts:
        found = re.fullmatch(rf"([^@]*)(?:@({_SECONDS})(?:-({_SECONDS}))?)?", text.strip())
        if not found or (found[3] and float(found[3]) <= float(found[2])):
            raise InputError(f"fault {text!r} should look like late, late@10 or late@10-15")
        cues.append(Cue(float(found[2] or 0), _fault(found[1]), starts=True))
        if found[3]:
            cues.append(Cue(float(found[3]), _fault(found[1]), starts=False))
    return sorted(cues)


def play(emulator: FaultTarget, cues: list[Cue], typed: TextIO | None, say: Callable[[str], None]) -> None:
    """Returns on SIGINT or SIGTERM."""

    def switch(fault: Fault, starts: bool) -> None:
        (emulator.inject if starts else emulator.clear)(fault)
        say(f"{fault} {'started' if starts else 'cleared'}")

    def obey(lines: TextIO) -> None:
        # Unbuffered, since a thread blocked in a buffered read holds a lock that exiting needs.
        with suppress(OSError, ValueError), io.FileIO(lines.fileno(), closefd=False) as raw:
            for line in raw:
                try:
                    if word := line.decode(errors="replace").strip():
                        switch(_fault(word.removeprefix("-")), not word.startswith("-"))
                except InputError as error:
                    say(str(error))

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    signal.signal(signal.SIGTTIN, signal.SIG_IGN)  # or reading a terminal would stop a background job
    began_at = time.monotonic()
    with suppress(KeyboardInterrupt):
        if typed:
            threading.Thread(target=obey, args=[typed], daemon=True).start()
        for cue in cues:
            time.sleep(max(began_at + cue.seconds - time.monotonic(), 0))
            switch(cue.fault, cue.starts)
        while True:
            time.sleep(0.5)  # a signal that another thread catches is acted on only when this one wakes


def _fault(name: str) -> Fault:
    try:
        return Fault(name.strip().lower())
    except ValueError:
        raise InputError(f"fault {name!r} is not one of: {', '.join(Fault)}") from None
