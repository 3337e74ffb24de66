"""The conventional tracker that `simulate` and `demo` run beside pvpeak."""

from controller.core.messages import Decision, Sample, State
from controller.core.settings import ArraySettings

STEP = 0.005  # of the rated Voc: the longest tried that keeps 99.9 % in steady sun


class PerturbAndObserve:
    """Steps on while power rises, and turns back when it falls."""

    def __init__(self, array: ArraySettings, step: float = STEP) -> None:
        self._array = array
        self._step_volts = step * array.v_oc
        self._direction = -1.0
        self._volts: float | None = None
        self._last = Sample(0.0, 0.0, 0.0)

    def step(self, sample: Sample) -> Decision:
        if self._volts is None or sample.volts < self._volts - 0.02 * self._array.v_oc:
            self._volts = 0.8 * sample.volts  # at open circuit
        else:
            self._direction = self._choose_direction(sample)
            self._volts = max(self._volts + self._direction * self._step_volts, self._step_volts)
        self._last = sample
        return Decision(self._volts, State.TRACKING)

    def _choose_direction(self, sample: Sample) -> float:
        return self._direction if sample.watts > self._last.watts else -self._direction
