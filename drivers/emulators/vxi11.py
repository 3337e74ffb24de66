"""The core channel of VXI-11, which carries a load's SCPI in remote procedure calls."""

import struct
from collections.abc import Callable, Iterator

CREATE_LINK, DEVICE_WRITE, DEVICE_READ = 10, 11, 12
CALL_HEADER_BYTES = 40  # with empty credentials
LAST_FRAGMENT = 0x8000_0000
IO_TIMEOUT, END_OF_MESSAGE = 15, 4
LONGEST_MESSAGE = 4096


def serve_vxi11(
    chunks: Iterator[bytes], send: Callable[[bytes], object], respond: Callable[[bytes], bytes]
) -> None:
    """A reply waits until it is read, and the next command discards it, as IEEE 488.2 has it."""
    waiting = b""
    for call in _records(chunks):
        procedure, arguments = int.from_bytes(call[20:24]), call[CALL_HEADER_BYTES:]
        if procedure == CREATE_LINK:
            result = struct.pack(">4I", 0, 1, 0, LONGEST_MESSAGE)
        elif procedure == DEVICE_WRITE:
            size = int.from_bytes(arguments[16:20])
            waiting, result = respond(arguments[20 : 20 + size]), struct.pack(">2I", 0, size)
        elif procedure == DEVICE_READ:
            result = struct.pack(">3I", 0 if waiting else IO_TIMEOUT, END_OF_MESSAGE, len(waiting))
            waiting, result = b"", result + waiting + bytes(-len(waiting) % 4)
        else:
            result = bytes(4)
        reply = call[:4] + struct.pack(">5I", 1, 0, 0, 0, 0) + result
        send(struct.pack(">I", LAST_FRAGMENT | len(reply)) + reply)


def _records(chunks: Iterator[bytes]) -> Iterator[bytes]:
    received = b""
    for chunk in chunks:
        received += chunk
        while len(received) >= 4:
            end = 4 + (int.from_bytes(received[:4]) & ~LAST_FRAGMENT)
            if end > 2 * LONGEST_MESSAGE:
                return
            if len(received) < end:
                break
            yield received[4:end]
            received = received[end:]
