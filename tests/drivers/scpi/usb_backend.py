"""A stand-in for libusb with one USBTMC instrument on it, so that the real pyusb and pyvisa-py run above it.

Like an IT8813, it keeps a reply that was not read. A transfer with no answer times out at once.
"""

import errno
import struct
from array import array
from collections import deque
from types import SimpleNamespace

import usb.backend
from usb.core import USBError, USBTimeoutError

from drivers.emulators.faults import Fault

VENDOR, PRODUCT, SERIAL = 0x2EC7, 0x8800, "EMU0001"
ADDRESS = f"USB0::{VENDOR:#x}::{PRODUCT:#x}::{SERIAL}::INSTR"
BULK_OUT, BULK_IN = 0x02, 0x81
GET_DESCRIPTOR, INITIATE_CLEAR, CHECK_CLEAR_STATUS, GET_CAPABILITIES = 6, 5, 6, 7
MESSAGE_IN = 2
SUCCESS, PENDING, FAILED = 1, 2, 0x80


class Descriptor(SimpleNamespace):
    def __getattr__(self, name):
        return 0


class UsbBackend(usb.backend.IBackend):
    def __init__(self, device):
        self.device = device
        self.plugged_in = True
        self.halted = set()
        self.halts_need_reset = self.refuses_clear = False
        self.replies = deque()
        self.clears = self.resets = 0
        self.write_timeouts_ms = set()
        self._message, self._asked_tag, self._late, self._clearing = b"", None, False, False

    def enumerate_devices(self):
        return [self] if self.plugged_in else []

    def get_device_descriptor(self, dev):
        return Descriptor(idVendor=VENDOR, idProduct=PRODUCT, iSerialNumber=1, bNumConfigurations=1)

    def get_configuration_descriptor(self, dev, config):
        return Descriptor(bNumInterfaces=1, bConfigurationValue=1)

    def get_interface_descriptor(self, dev, intf, alt, config):
        if intf or alt:
            raise IndexError
        return Descriptor(bNumEndpoints=2, bInterfaceClass=0xFE, bInterfaceSubClass=3)

    def get_endpoint_descriptor(self, dev, ep, intf, alt, config):
        return Descriptor(bEndpointAddress=(BULK_OUT, BULK_IN)[ep], bmAttributes=2, wMaxPacketSize=64)

    def open_device(self, dev):
        return self

    def get_configuration(self, dev_handle):
        return 1

    def _nothing(self, *_):
        return False

    close_device = claim_interface = release_interface = is_kernel_driver_active = _nothing

    def clear_halt(self, dev_handle, ep):
        if not self.halts_need_reset:
            self.halted.discard(ep)

    def reset_device(self, dev_handle):
        self.resets += 1
        self.halted.clear()
        self.replies.clear()

    def bulk_write(self, dev_handle, ep, intf, data, timeout):
        self._check(ep)
        self.write_timeouts_ms.add(timeout)
        kind, tag, size, end = struct.unpack_from("<BBxxIB", data)
        if kind == MESSAGE_IN:
            self._asked_tag = tag
        else:
            self._message += bytes(data[12 : 12 + size])
            if end:
                request, self._message = self._message, b""
                if reply := self.device.exchange(request, "usb"):
                    self.replies.append(reply)
                    self._late = self.device.faults.strikes(Fault.LATE)
        return len(data)

    def bulk_read(self, dev_handle, ep, intf, buff, timeout):
        self._check(ep)
        tag, self._asked_tag = self._asked_tag, None
        late, self._late = self._late, False
        if late or tag is None or not self.replies:
            raise USBTimeoutError("Operation timed out", errno=errno.ETIMEDOUT)
        reply = self.replies.popleft()
        return _fill(buff, struct.pack("<BBBxIBxxx", MESSAGE_IN, tag, ~tag & 0xFF, len(reply), 1) + reply)

    def ctrl_transfer(self, dev_handle, request_type, request, value, index, data, timeout):
        self._check(0)
        if (request_type, request) == (0x80, GET_DESCRIPTOR):
            text = SERIAL.encode("utf-16-le") if value & 0xFF else b"\x09\x04"  # or the list of languages
            return _fill(data, bytes([len(text) + 2, 3]) + text)
        if request == GET_CAPABILITIES:
            return _fill(data, bytes([SUCCESS]).ljust(24, b"\0"))
        if request == INITIATE_CLEAR and not self.refuses_clear:
            self.clears, self._clearing = self.clears + 1, True
            self.halted.add(BULK_OUT)  # as the specification has it
            return _fill(data, bytes([SUCCESS]))
        if request == CHECK_CLEAR_STATUS:
            if not (pending := self._clearing):
                self.replies.clear()
            self._clearing = False
            return _fill(data, bytes([PENDING if pending else SUCCESS, 0]))
        return _fill(data, bytes([FAILED, 0])[: len(data)])

    def _check(self, endpoint):
        if not self.plugged_in:
            raise USBError("No such device (it may have been disconnected)", errno=errno.ENODEV)
        if endpoint in self.halted:
            raise USBError("Pipe error", errno=errno.EPIPE)


def _fill(buffer, data):
    buffer[: len(data)] = array("B", data)
    return len(data)
