"""The strongest conventional tracker that we found for outdoor shade."""

import math
from collections.abc import Generator

from controller.core.messages import Decision, Sample, State
from controller.core.settings import ArraySettings

SCAN_SHARES = tuple(0.98 - (0.98 - 0.25) * index / 7 for index in range(8))  # of Voc
SCAN_INTERVAL_S = 60.0
COLLAPSE = 0.45  # of the recent mean power, which also sets off a scan
MEAN_OVER_S = 5.0
SHORTEST_STEP, LONGEST_STEP = 0.006, 0.04  # of Voc
STEP_PER_SLOPE = 0.01  # of Voc, for each unit of (dP / P) / (dV / Voc)


class ShortScan:
    """Eight even points each minute. Between them, perturb and observe in steps that follow the slope."""

    def __init__(self, array: ArraySettings) -> None:
        self._v_oc = array.v_oc
        self._state = State.SEARCHING
        self._program = self._run()
        next(self._program)

    def step(self, sample: Sample) -> Decision:
        return Decision(self._program.send(sample), self._state)

    def _run(self) -> Generator[float | None, Sample, None]:
        self._v_oc = max((yield None).volts, self._v_oc / 2)  # the first sample is at open circuit
        while True:
            self._state = State.SEARCHING
            scanned = []
            for share in SCAN_SHARES:
                scanned.append(((yield share * self._v_oc).watts, share * self._v_oc))
            self._state = State.TRACKING
            yield from self._climb(max(scanned)[1])

    def _climb(self, volts: float) -> Generator[float, Sample, None]:
        last = yield volts
        due, mean_watts, step = last.t + SCAN_INTERVAL_S, last.watts, SHORTEST_STEP
        while last.t < due and last.watts >= COLLAPSE * mean_watts:
            volts = max(volts + step * self._v_oc, SHORTEST_STEP * self._v_oc)
            now = yield volts
            slope = (now.watts - last.watts) / (step * now.watts) if now.watts > 0 else -math.inf
            step = math.copysign(min(max(STEP_PER_SLOPE * abs(slope), SHORTEST_STEP), LONGEST_STEP), slope)
            mean_watts += min((now.t - last.t) / MEAN_OVER_S, 1.0) * (now.watts - mean_watts)
            last = now
