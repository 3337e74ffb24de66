"""The recovery that USBTMC defines and pyvisa-py lacks: clearing a device, and getting past a halt."""

import errno
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

from drivers.trace import Tap

# From the USBTMC 1.0 specification, section 4.2.1.
CLASS_REQUEST_TO_INTERFACE = 0xA1
INITIATE_CLEAR, CHECK_CLEAR_STATUS = 5, 6
SUCCESS, PENDING = 1, 2
BULK_IN_HOLDS_DATA = 0x01
STATUS_POLLS, POLL_S = 20, 0.05

Result = TypeVar("Result")


class UsbRecovery:
    def __init__(self, wire: Any, timeout_ms: int, tap: Tap) -> None:
        """`wire` is pyvisa-py's USBTMC object."""
        self._device, self._interface = wire.usb_dev, wire.usb_intf.bInterfaceNumber
        self._bulk_in, self._bulk_out = wire.usb_recv_ep, wire.usb_send_ep
        self._tap = tap
        self._device.default_timeout = timeout_ms  # pyvisa-py's writes use this, not the session's

    def clear(self) -> None:
        """Empty the device's input and output buffers. One that will not is reset."""
        try:
            if self._cleared():
                return
        except OSError:
            pass
        self._reset()

    def despite_halts(self, transfer: Callable[[], Result], ask_again: Callable[[], object]) -> Result:
        """Clear a halted endpoint, or failing that reset the device. Both lose a reply that was waiting."""
        attempt = transfer

        def repeat() -> Result:
            ask_again()
            return transfer()

        for remedy in (self._clear_halts, self._reset):
            try:
                return attempt()
            except (OSError, ValueError) as error:
                if not _is_halt(error):
                    raise
            remedy()
            attempt = repeat
        return attempt()

    def _clear_halts(self) -> None:
        self._tap.note("a USB endpoint is halted")
        with suppress(OSError):  # the reset is still to come
            self._bulk_in.clear_halt()
            self._bulk_out.clear_halt()
            self._cleared()

    def _cleared(self) -> bool:
        if self._request(INITIATE_CLEAR, 1)[0] != SUCCESS:
            return False
        for _ in range(STATUS_POLLS):
            status, flags = self._request(CHECK_CLEAR_STATUS, 2)
            if status != PENDING:
                break
            if flags & BULK_IN_HOLDS_DATA:
                self._bulk_in.read(self._bulk_in.wMaxPacketSize)
            else:
                time.sleep(POLL_S)
        self._bulk_out.clear_halt()  # a clear halts it
        return bool(status == SUCCESS)

    def _reset(self) -> None:
        self._tap.note("resetting the USB device")
        self._device.reset()

    def _request(self, request: int, length: int) -> Any:
        return self._device.ctrl_transfer(CLASS_REQUEST_TO_INTERFACE, request, 0, self._interface, length)


def _is_halt(error: BaseException | None) -> bool:
    """Whether a pipe error lies behind this one. pyvisa-py turns a failed write into a ValueError."""
    while error and getattr(error, "errno", None) != errno.EPIPE:
        error = error.__context__
    return error is not None
