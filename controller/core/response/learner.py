"""Keeps the latest steps, and the response that fits them."""

from collections import deque
from dataclasses import replace

from controller.core.response.fit import Step, fit
from controller.core.response.model import ANSWERED, Response

FIRST_STEPS = 3  # fewer start the search sooner, having seen less of the meter's cycle
KEPT_STEPS = 24
_MOST_READINGS = 40  # of one step; a longer one is thinned
_WORTH_UNMIXING_S = 0.3  # a quicker response is more likely the load's own, and soon over anyway
_SLIGHT = 0.3  # of the largest step that is kept
_TELLING = 20  # margins of noise: a step this large shows a filter's tail to a twentieth
_RARE = 0.15  # a share of far-off steps that a stalled link may explain
_QUICKER = 2.5  # times: more than a few lucky steps can make an instrument seem


class Learner:
    def __init__(self) -> None:
        self.response: Response | None = None
        self._steps: deque[Step] = deque(maxlen=KEPT_STEPS)
        self._mixed: deque[bool] = deque(maxlen=8)  # what the latest moves that could tell have shown
        self._far_off = 0  # steps in a row
        self._unfitted = 0
        self._is_restored = False  # and the steps that it was fitted to are gone

    @property
    def is_borne_out(self) -> bool:
        """Has the latest step fitted the response? One that was restored may be another instrument's."""
        return bool(self._steps) and not self._far_off

    def restore(self, response: Response | None) -> None:
        """Go by an earlier response, once a step has borne it out."""
        self.response, self._is_restored = response, response is not None
        self._steps.clear()
        self._far_off = 0
        self._mixed.clear()
        self._mixed.extend([response.mixed] if response else [])

    def add_mixing(self, mixed: bool) -> None:
        self._mixed.append(mixed)
        if self.response:
            self.response = self._with_mixing(self.response)

    def add(self, step: Step, margin_volts: float, sample_s: float) -> None:
        """`margin_volts` is how far noise may have moved any reading."""
        if (every := len(step.shares) // _MOST_READINGS + 1) > 1:
            step = Step(step.move_volts, step.ages_s[::every], step.shares[::every])
        response = self.response
        as_learnt = bool(response and _fits(step, response, margin_volts, 0))
        if as_learnt and not self._far_off and self._is_slight(step):
            return
        self._steps.append(step)
        self._unfitted += 1
        steps = list(self._steps)
        if response:
            slack_s = max(sample_s, response.delay_s / 2)
            self._far_off = 0 if _fits(step, response, margin_volts, slack_s) else self._far_off + 1
            too_small = self._is_restored and step.move_volts < _TELLING * margin_volts
            if self._far_off == FIRST_STEPS:
                steps = self._keep_latest(FIRST_STEPS)
            elif self._far_off or (as_learnt and self._unfitted < len(steps) / 3) or too_small:
                return
            elif self._has_quickened(response, margin_volts, sample_s):
                steps = self._keep_latest(2 * FIRST_STEPS)
            else:
                usual = [each for each in steps if _fits(each, response, margin_volts, slack_s)]
                steps = usual if len(steps) - len(usual) <= max(_RARE * len(steps), 1) else steps
        if len(steps) >= FIRST_STEPS:
            self.response = self._with_mixing(
                self._with_refresh(fit(steps, margin_volts, sample_s), sample_s)
            )
            self._unfitted, self._is_restored = 0, False

    def _keep_latest(self, count: int) -> list[Step]:
        """The instrument has changed, so earlier steps say nothing of it."""
        self._steps, self._far_off = deque(list(self._steps)[-count:], maxlen=KEPT_STEPS), 0
        return list(self._steps)

    def _has_quickened(self, response: Response, margin_volts: float, sample_s: float) -> bool:
        """A response with a wide spread also fits a quicker instrument, so no step of that is far off."""
        latest = list(self._steps)[-2 * FIRST_STEPS :]
        return (
            len(self._steps) > len(latest)
            and fit(latest, margin_volts, sample_s).delay_s < response.delay_s / _QUICKER
        )

    def _is_slight(self, step: Step) -> bool:
        """Small steps fit almost any response, so they must not crowd out the large ones."""
        return step.move_volts < _SLIGHT * max((each.move_volts for each in self._steps), default=0.0)

    def _with_refresh(self, fitted: Response, sample_s: float) -> Response:
        """Moves that each begin on a new result all meet one phase of the refresh, and so hide it."""
        known = self.response
        if fitted.refresh_s or not known or abs(fitted.delay_s - known.delay_s) > 2 * sample_s:
            return fitted
        return replace(fitted, refresh_s=known.refresh_s)

    def _with_mixing(self, response: Response) -> Response:
        """A stepped curve can lie along a chord by chance, so it takes a clear majority."""
        slow = response.average_s + 2 * response.filter_s > _WORTH_UNMIXING_S
        return replace(response, mixed=slow and 3 * sum(self._mixed) > 2 * len(self._mixed))


def _fits(step: Step, response: Response, margin_volts: float, slack_s: float) -> bool:
    margin = margin_volts / step.move_volts + ANSWERED
    for age_s, share in zip(step.ages_s, step.shares, strict=True):
        least, most = response.least_remaining(age_s + slack_s), response.most_remaining(age_s - slack_s)
        if not least - margin <= share <= most + margin:
            return False
    return True
