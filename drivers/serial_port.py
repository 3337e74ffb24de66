"""Claims a serial port, and says in plain words why one cannot be had."""

import fcntl
import os

from drivers.interface import LinkError


def claim_port(path: str, *, shared: bool = False) -> int:
    """Lock the port without touching its settings or its buffers. Closing the descriptor frees it.

    Those who take turns on a bus claim it as `shared`, which still keeps out anyone who wants it alone.
    """
    try:
        descriptor = os.open(path, os.O_RDWR | os.O_NOCTTY | os.O_NONBLOCK)
    except FileNotFoundError:
        raise LinkError(
            f"there is no serial port {path}. Is the adapter plugged in? "
            "A name under /dev/serial/by-id/ survives replugging"
        ) from None
    except PermissionError:
        raise LinkError(f"no permission to open {path}; add this user to the dialout group") from None
    except OSError as error:
        raise LinkError(f"cannot open {path}: {error.strerror}") from None
    if not os.isatty(descriptor):
        os.close(descriptor)
        raise LinkError(f"{path} is not a serial port")
    try:
        fcntl.flock(descriptor, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)
    except OSError:
        os.close(descriptor)
        raise LinkError(f"{path} is in use by another program") from None
    return descriptor
