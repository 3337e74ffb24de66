"""Modbus requests to one unit, and the checks that a reply really answers them."""

import logging
import time
from collections.abc import Sequence

from pymodbus.exceptions import ModbusException
from pymodbus.pdu import ModbusPDU
from pymodbus.pdu.bit_message import ReadCoilsRequest, WriteSingleCoilRequest
from pymodbus.pdu.register_message import (
    ReadHoldingRegistersRequest,
    ReadInputRegistersRequest,
    WriteMultipleRegistersRequest,
    WriteSingleRegisterRequest,
)

from drivers.address import Address
from drivers.instrument import BadReply, NoReply, NotObeyed
from drivers.interface import LinkError
from drivers.modbus.framing import DECODER, EXCEPTION_BIT, Framing, RtuFraming, TcpFraming
from drivers.modbus.likely_cause import (
    ECHOING,
    NEEDS_A_GAP,
    NOT_ECHOING,
    likely_cause,
    likely_cause_of_hang_up,
)
from drivers.modbus.profile import ModbusLinkTable
from drivers.modbus.wires import open_wire
from drivers.trace import Tap

LATE_REPLY_WAIT_S = 0.1
BUSY_PAUSE_S = 0.05
MOST_HEARD_BYTES = 4096  # a line that never stops talking is not listened to for ever
BITS_IN_A_COIL_REPLY = 8

DEVICE_FAILURE = 4
EXCEPTIONS = {1: "unknown function", 2: "unknown address", 3: "bad value", DEVICE_FAILURE: "device failure"}
BUSY_EXCEPTIONS = (5, 6)
GATEWAY_EXCEPTIONS = (10, 11)

# Its every failure reaches the user as one of ours, once.
logging.getLogger("pymodbus.logging").disabled = True


class Rejected(BadReply):
    """An exception reply to a read."""

    def __init__(self, message: str, code: int) -> None:
        super().__init__(message)
        self.code = code


class Busy(BadReply):
    """The device keeps putting a request off, which says nothing about the request."""


class ModbusLink:
    def __init__(self, address: Address, settings: ModbusLinkTable, *, per_request: bool = False) -> None:
        """With `per_request`, it keeps no connection between requests, as a gateway may take only one."""
        self.waited_s = 0.0  # for replies, in all: the time for which a shared bus was ours
        self._address = address
        self._settings = settings
        self._is_rtu = address.link != "tcp"
        self._framing: Framing = RtuFraming(settings.unit) if self._is_rtu else TcpFraming(settings.unit)
        # A transparent gateway may pass bytes on as they come, so the silent interval is ours to keep.
        self._gap_s = max(settings.request_gap, settings.silent_interval_s if self._is_rtu else 0.0)
        self._tap = Tap(address, binary=True)
        self._replies = 0
        self._last_reply = b""
        self._reply_may_be_late = True  # one to whoever had the port before may still be on its way
        self._ignore_old_replies = True
        self._next_request_at = 0.0
        self._wire = open_wire(address, settings, per_request=per_request)

    def read(self, space: str, address: int, count: int) -> list[int]:
        what = f"a read of {_named(space, address)}"
        if space == "coil":
            bits = self._request(ReadCoilsRequest(address=address, count=1), what).bits
            if len(bits) != BITS_IN_A_COIL_REPLY:
                raise self._bad(f"the reply to {what} has the wrong length")
            return [int(bits[0])]  # the other bits can be junk
        request = ReadHoldingRegistersRequest if space == "holding" else ReadInputRegistersRequest
        words = self._request(request(address=address, count=count), what).registers
        if len(words) != count:
            raise self._bad(f"the reply to {what} has {len(words)} registers, not {count}")
        return list(words)

    def write(self, space: str, address: int, words: list[int]) -> None:
        what = f"a write to {_named(space, address)}"
        request: ModbusPDU
        if space == "coil":
            request = WriteSingleCoilRequest(address=address, bits=[bool(words[0])])
        elif len(words) == 1 and self._settings.write_function == 6:
            request = WriteSingleRegisterRequest(address=address, registers=words)
        else:
            request = WriteMultipleRegistersRequest(address=address, registers=words)
        try:
            reply = self._request(request, what)
        except Rejected as error:
            raise NotObeyed(str(error)) from None
        finally:
            self._next_request_at = time.monotonic() + self._settings.write_gap
        if _what_is_repeated(reply) != _what_is_repeated(request):
            raise self._bad(f"the reply to {what} does not repeat it")

    def skip_old_replies(self) -> None:
        """The next request throws away what is waiting, and after a failure also a late reply."""
        self._ignore_old_replies = True

    def abort(self) -> None:
        self._wire.abort()

    def close(self) -> None:
        self._wire.close()

    def _request(self, request: ModbusPDU, what: str) -> ModbusPDU:
        """Asks a busy device again until the time-out."""
        give_up_at = time.monotonic() + self._settings.timeout
        while (reply := self._exchange(request, what)).exception_code in BUSY_EXCEPTIONS:
            self._next_request_at = time.monotonic() + BUSY_PAUSE_S
            if self._next_request_at > give_up_at:
                raise Busy(f"{self._unit} is busy, and keeps putting off {what}")
        if (code := reply.exception_code) in GATEWAY_EXCEPTIONS:
            raise NoReply(
                f"the gateway at {self._address} cannot reach unit {self._settings.unit}. "
                "Check the unit number, and the gateway's baud rate and parity"
            )
        if reply.isError():
            raise Rejected(f"the device refuses {what}: {EXCEPTIONS.get(code, f'exception {code}')}", code)
        return reply

    def _exchange(self, request: ModbusPDU, what: str) -> ModbusPDU:
        if (pause_s := self._next_request_at - time.monotonic()) > 0:
            time.sleep(pause_s)
        frame = self._framing.wrap(request)
        try:
            with self._wire.turn():
                self._wait_for_quiet()
                self._tap.sent(frame)
                sent_at = time.monotonic()
                self._wire.send(frame)
                reply = self._await_reply(frame, request, what)
                self.waited_s += time.monotonic() - sent_at
        except LinkError as error:
            self._reply_may_be_late = True
            self._tap.note(str(error))
            if isinstance(error.__cause__, ConnectionError) and not self._replies:
                raise type(error)(f"{error}. {likely_cause_of_hang_up(self._address)}") from None
            raise
        try:
            decoded = DECODER.decode(reply)
        except ModbusException:
            raise self._bad(f"the reply to {what} is garbled") from None
        if decoded.function_code & ~EXCEPTION_BIT != request.function_code:
            raise self._bad(f"the reply to {what} answers another request")
        self._last_reply, self._replies = reply, self._replies + 1
        return decoded

    def _wait_for_quiet(self) -> None:
        """Wait out the silent interval, and raise if a reply came unasked.

        An RTU reply does not say which request it answers, so one too many casts doubt on the rest.
        """
        quiet_s, waiting = self._gap_s, b""
        if self._is_rtu and self._reply_may_be_late:
            quiet_s = max(quiet_s, min(LATE_REPLY_WAIT_S, self._settings.timeout / 4))
        while len(waiting) < MOST_HEARD_BYTES and (data := self._receive(quiet_s)):
            waiting, quiet_s = waiting + data, max(quiet_s / 2, self._gap_s)
        ignore, self._ignore_old_replies, self._reply_may_be_late = self._ignore_old_replies, False, False
        if not ignore and set(self._framing.sort(waiting).replies) - {self._last_reply}:
            raise BadReply("the device sent a reply unasked")

    def _await_reply(self, frame: bytes, request: ModbusPDU, what: str) -> bytes:
        settings, heard = self._settings, b""
        # A single write's reply is the same as its request.
        can_show_echo = not isinstance(request, WriteSingleCoilRequest | WriteSingleRegisterRequest)
        give_up_at = time.monotonic() + settings.timeout
        while len(heard) < MOST_HEARD_BYTES and (left_s := give_up_at - time.monotonic()) > 0:
            heard += self._receive(left_s)
            _, echo, after_echo = heard.partition(frame)
            if settings.echo and not echo:
                continue
            replies = self._framing.sort(after_echo if settings.echo else heard).replies
            if echo and can_show_echo and not (settings.echo or self._replies):
                raise NoReply(f"{self._address} repeats {what}. {ECHOING}")
            if len(set(replies)) > 1:
                raise BadReply(f"more than one reply came to {what}")
            if replies:
                return replies[0]
        raise self._no_sensible_reply(heard, frame, what)

    def _no_sensible_reply(self, heard: bytes, frame: bytes, what: str) -> LinkError:
        heard = heard.replace(frame, b"", 1)
        found = self._framing.sort(heard)
        if found.replies:
            # From the first request on, it is the setting that is wrong, and the device can still be told.
            failure = BadReply if self._replies else NoReply
            return failure(f"the reply to {what} came without an echo. {NOT_ECHOING}")
        cause = "" if self._replies else f". {likely_cause(self._address, self._settings, heard)}"
        if self._replies == 1 and not heard:
            cause = f". {NEEDS_A_GAP}"
        if found.garbled:
            return BadReply(f"the reply to {what} is garbled{cause}")
        return NoReply(f"{self._unit} did not answer {what} within {self._settings.timeout:g} s{cause}")

    def _receive(self, within_s: float) -> bytes:
        data = self._wire.receive(within_s)
        self._tap.received(data)
        return data

    def _bad(self, problem: str) -> BadReply:
        self._reply_may_be_late = True
        return BadReply(problem)

    @property
    def _unit(self) -> str:
        return f"unit {self._settings.unit} at {self._address}"


def _what_is_repeated(write: ModbusPDU) -> tuple[int, Sequence[int]]:
    """The part of a write that its reply repeats."""
    if write.function_code == WriteMultipleRegistersRequest.function_code:
        return write.address, [write.count]
    return write.address, [*write.bits[:1], *write.registers]


def _named(space: str, address: int) -> str:
    return f"{'coil' if space == 'coil' else 'register'} {address:#06x}"
