"""Reads SCPI replies: lenient about their form, and strict about anything that could be a wrong value."""

import re

from drivers.instrument import BadReply

_NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:E[+-]?\d+)?)\s*(?:(M?)([VAWS])(?:DC)?)?", re.IGNORECASE)
_ERROR = re.compile(r"([+-]?\d{1,6})\s*(?:[,:].*|\s\D.*)?")
_MARKER = 1e30  # 9.9E37 is over-range, and 9.91E37 is not a number


def number(reply: str, unit: str | None = None) -> float:
    """Parse a number. A unit other than `unit` shows that the reply answers another question."""
    found = _NUMBER.fullmatch(reply.strip("\"' "))
    if not found or (unit and (found[3] or unit).upper() != unit):
        raise BadReply(f"the instrument sent {reply!r:.60} in place of a number")
    if abs(float(found[1])) > _MARKER:
        raise BadReply(
            f"the instrument sent {reply!r:.60} in place of a number, as it does when over range. "
            "If the array is beyond its rating, disconnect the array"
        )
    return float(found[1]) / (1000 if found[2] else 1)


def switch(reply: str) -> bool:
    """Parse on or off. A decimal such as 0.000 is refused, which catches a reading that has slipped here."""
    if found := re.fullmatch(r"\+?0*(?:(1|ON|ENABLED?)|0|OFF|DISABLED?)", reply.strip("\"' "), re.IGNORECASE):
        return bool(found[1])
    raise BadReply(f"the instrument sent {reply!r:.60} in place of ON or OFF")


def bits(reply: str) -> int:
    if not re.fullmatch(r"\+?\d{1,10}", reply) or int(reply) in (0xFFFF, 0xFFFF_FFFF):
        raise BadReply(f"the instrument sent {reply!r:.60} in place of its status")
    return int(reply)


def word(reply: str) -> str:
    if not re.fullmatch(r"[\w \"']+", reply, re.ASCII):
        raise BadReply(f"the instrument sent {reply!r:.60} in place of its mode")
    return reply


def error(reply: str) -> str | None:
    """Parse an entry of the error queue, whose code may have either sign. None for an empty queue."""
    if re.fullmatch(r"\W*no error\W*", reply, re.IGNORECASE):
        return None
    if found := _ERROR.fullmatch(reply):
        return reply if int(found[1]) else None
    raise BadReply(f"the instrument sent {reply!r:.60} in place of an error code")


def names_an_instrument(reply: str) -> bool:
    return reply.isascii() and bool(re.match(r"\W?[A-Za-z].*[\d ,-]", reply))
