"""A SCPI conversation that notices when replies fall out of step with queries, and gets back in step.

A reply does not say which query it answers. So whatever arrives unasked spoils the exchange that it lands
in, and `*IDN?`, whose reply can be mistaken for no other, marks the point where the link is clean again.
A line that repeats one of ours is an adapter's echo, and is skipped.
"""

import time
from collections import deque

from drivers.address import Address
from drivers.instrument import BadReply, NoReply
from drivers.interface import LinkError
from drivers.scpi import replies
from drivers.scpi.port import Port
from drivers.scpi.profile import ScpiLinkTable

IDENTIFY = "*IDN?"
IDENTIFY_ATTEMPTS = 5
QUIET_S = 0.05
LONGEST_REPLY = 4096
REMEMBERED_LINES = 8  # more than are ever sent without a reply being read


class ScpiLink:
    def __init__(self, address: Address, settings: ScpiLinkTable) -> None:
        self._address = address
        self._settings = settings
        self._port = Port(address, settings)
        self._received = ""
        self._last_reply = ""
        self._next_write_at = 0.0
        self._sent: deque[str] = deque(maxlen=REMEMBERED_LINES)
        self._echoes = False
        self.name = ""

    def configure(self, settings: ScpiLinkTable) -> None:
        self._settings = settings
        if self._address.link == "serial":
            self._port.configure_serial(settings)

    def write(self, command: str) -> None:
        self._send(command)
        self._next_write_at = time.monotonic() + self._settings.write_gap

    def query(self, query: str, timeout_s: float | None = None) -> str:
        # An exact repeat of the last reply is harmless: whichever copy was the stale one, the value stands.
        if unasked := [line for line in self._discard_waiting() if not _same(line, self._last_reply)]:
            raise BadReply(f"the instrument sent {unasked[0]!r:.60} unasked")
        self._send(query)
        self._last_reply = self._next_line(query, timeout_s or self._settings.timeout)
        if self._last_reply == self.name and not self._port.is_stream:
            self._port.clear()  # it is holding replies, and would stay behind for ever
            raise BadReply(f"the instrument sent its name in reply to {query}")
        return self._last_reply

    def identify(self) -> str:
        """Ask for the name until it comes twice alike, so that no stale or garbled reply passes for it."""
        heard = [""]
        for _ in range(IDENTIFY_ATTEMPTS):
            self._discard_waiting()
            self._send(IDENTIFY)
            line = self._next_line(IDENTIFY, self._settings.timeout)
            if not replies.names_an_instrument(line):
                line = [line, *self._discard_waiting(QUIET_S)][-1]
            if line in heard and replies.names_an_instrument(line):
                self.name = self._last_reply = line
                return line
            heard.append(line)
        raise BadReply(f"{self._address} answers {IDENTIFY} with {heard[-1]!r:.60}{self._likely_cause()}")

    def resync(self) -> bool:
        """Get past stale replies by asking for the name. Returns whether a late reply turned up."""
        stale = self._discard_waiting()
        for _ in range(IDENTIFY_ATTEMPTS):
            self._send(IDENTIFY)
            lines = [self._next_line(IDENTIFY, self._settings.timeout)]
            if not lines[0].endswith(self.name):
                lines += self._discard_waiting(QUIET_S)
            stale += [line for line in lines if not line.endswith(self.name)]
            if any(line.endswith(self.name) for line in lines):
                self._last_reply = self.name
                return bool(stale)
        if stale[-1] == stale[-2] and replies.names_an_instrument(stale[-1]):
            raise LinkError(f"{self._address} now answers as {stale[-1]!r}, not as {self.name!r}")
        raise BadReply(
            f"the replies from {self._address} are garbled, such as {stale[-1]!r:.60}{self._likely_cause()}"
        )

    def abort(self) -> None:
        self._port.abort()

    def close(self) -> None:
        self._port.close()

    def _send(self, line: str) -> None:
        if (pause_s := self._next_write_at - time.monotonic()) > 0:
            time.sleep(pause_s)
        self._sent.append(line)
        crlf = self._address.link == "serial" and self._settings.serial_ending == "crlf"
        self._port.write(line.encode("ascii") + (b"\r\n" if crlf else b"\n"))

    def _next_line(self, query: str, timeout_s: float) -> str:
        deadline = time.monotonic() + timeout_s
        while True:
            while "\n" in self._received:
                line, self._received = self._received.split("\n", 1)
                if (line := _trimmed(line)) and not self._is_echo(line):
                    return line
            left_s = deadline - time.monotonic()
            if left_s <= 0 or len(self._received) > LONGEST_REPLY or not self._receive(left_s):
                heard = f", and sent only {self._received!r:.40}" if len(self._received) > 1 else ""
                cause = self._likely_cause() if query == IDENTIFY else ""
                raise NoReply(f"{self._address} did not answer {query} within {timeout_s:g} s{heard}{cause}")

    def _is_echo(self, line: str) -> bool:
        is_echo = any(_same(line, ours) for ours in self._sent)
        self._echoes |= is_echo
        return is_echo

    def _likely_cause(self) -> str:
        """Advice for an instrument that will not even give its name, as the end of a message."""
        serial = f"the baud rate (pvpeak used {self._settings.baud}) and the cable"
        if self._echoes:
            return f"; the line hands back an echo of each request, so look beyond the adapter, at {serial}"
        if self._address.link == "serial":
            return f"; check {serial}"
        if self._address.link == "tcp" and not self.name:
            return "; check that this is its SCPI port, or the baud rate if it is behind a serial gateway"
        return ""

    def _discard_waiting(self, quiet_s: float = 0.0) -> list[str]:
        """Returns the whole lines among what was waiting. Stray bytes after the last of them just go."""
        if not self._port.is_stream:  # each reply comes whole and alone, so what is left over is only padding
            self._received = ""
            if quiet_s:  # a stale reply has been seen, and the instrument may be holding more
                self._port.clear()
            return []
        while len(self._received) <= LONGEST_REPLY and self._receive(quiet_s):
            quiet_s /= 2  # so that a babbling line cannot keep us here
        *whole, unfinished = self._received.split("\n")
        lines, stray, self._received = [_trimmed(line) for line in whole], _trimmed(unfinished), ""
        if self._echoes and any(ours.startswith(stray) for ours in self._sent):
            self._received = unfinished  # the rest of this echo is on its way
        elif len(stray) > 1 and any(map(str.isdigit, stray)):  # its tail would read as another number
            lines.append(f"{stray}...")
        return [line for line in lines if line and not self._is_echo(line)]

    def _receive(self, wait_s: float) -> bool:
        data = self._port.read(wait_s)
        self._received += data.decode("latin-1")
        return bool(data)


def _trimmed(line: str) -> str:
    """Strip a line's padding. Other junk stays and spoils it, as it may stand where a digit was."""
    return line.lstrip(" \t\r").rstrip(" \t\r\0")


def _same(line: str, other: str) -> bool:
    return line.lstrip("0") == other.lstrip("0")  # a Rigol can leave a 0 after its newline
