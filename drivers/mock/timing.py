"""How an instrument's readings trail its set points, and six kinds that span those on sale."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Timing:
    """All zero is an ideal instrument, whose every reading answers the last set point."""

    delay_s: float = 0.0  # until a set point takes effect
    delay_jitter_s: float = 0.0  # each set point comes up to this much sooner or later
    refresh_s: float = 0.0  # between the meter's results; a query returns the last finished one
    average_s: float = 0.0  # each result is the mean over this long
    filter_s: float = 0.0  # the time constant of a first-order filter before the meter
    query_gap_s: float = 0.0  # volts are read this long before amps; if negative, after them
    freeze_s: float = 0.0  # the meter stands still for this long after the input goes on


IDEAL = Timing()

# Only the averaging kind is fitted to an instrument, a Rigol DL3031. The others are guesses.
KINDS = {
    "quick": Timing(0.04, 0.02, refresh_s=0.05, average_s=0.05),
    "bench": Timing(0.04, 0.02, refresh_s=0.2, average_s=0.2),
    "sluggish": Timing(0.04, 0.02, refresh_s=0.5, average_s=0.5),
    "averaging": Timing(0.04, 0.02, refresh_s=0.1, average_s=0.8),
    "filtered": Timing(0.04, 0.02, refresh_s=0.1, filter_s=0.5),
    "converter": Timing(0.04, 0.02),
}
