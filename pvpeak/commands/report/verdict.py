"""Judges a string's power against its rating, allowing for the uncertainty, and against its fellows."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum
from statistics import median

from controller.diagnosis.curve.stc import Rating
from controller.diagnosis.report.analysis import Analysis
from pvmodel.translation import STC_IRRADIANCE

LIKE_STRINGS_AGREE_WITHIN = 0.05  # the usual practice in commissioning
MOST_LIKELY_OF_RATED = 1.1  # no module is sorted this far above its label


class Verdict(Enum):
    """Each has a name to print, a tone, and its meaning."""

    PASS = "Pass", "good", "At or above the limit, even at the low end of the uncertainty."
    LIKELY_PASS = "Likely pass", "good", "At or above the limit, but by less than the uncertainty."
    INCONCLUSIVE = "Inconclusive", "warn", "Below the limit, but by less than the uncertainty. Measure again."
    FAIL = "Fail", "bad", "Below the limit, even at the high end of the uncertainty."
    TOO_HIGH = (
        "Too high",
        "warn",
        f"Over {100 * MOST_LIKELY_OF_RATED:.0f} % of the rating, even at the low end of the uncertainty. "
        "Check the irradiance, the datasheet and the number of modules.",
    )
    NOT_RATED = "Not rated", "none", "The curve could not be translated to STC. The reason is given above."

    def __init__(self, label: str, tone: str, meaning: str) -> None:
        self.label, self.tone, self.meaning = label, tone, meaning


@dataclass(frozen=True)
class Allowance:
    """How far below its rating a healthy string may be, in shares."""

    tolerance: float
    yearly_loss: float
    years: float

    @property
    def limit(self) -> float:
        """The least share of the rated power that passes."""
        return (1 - self.tolerance) * (1 - self.yearly_loss * self.years)

    def judge(self, rating: Rating | None) -> Verdict:
        if rating is None:
            return Verdict.NOT_RATED
        stc = rating.figures
        low, high = (stc.of_rated * (1 + sign * stc.uncertainty) for sign in (-1, 1))
        if low > MOST_LIKELY_OF_RATED:
            return Verdict.TOO_HIGH
        if stc.of_rated >= self.limit:
            return Verdict.PASS if low >= self.limit else Verdict.LIKELY_PASS
        return Verdict.INCONCLUSIVE if high >= self.limit else Verdict.FAIL


class Basis(Enum):
    """What is compared between strings, from the fairest."""

    CORRECTED = (
        "Each string's power is taken as a share of its rating at STC or, where it was not translated, of "
        "the datasheet's power in its own conditions."
    )
    PER_IRRADIANCE = (
        "Each string's measured power is divided by its irradiance. Temperature is not allowed for."
    )
    MEASURED = (
        "The powers are compared as measured, which holds only if the irradiance and temperature were the "
        "same for all."
    )

    def figure(self, analysis: Analysis) -> float | None:
        watts, context = analysis.points.p_mp, analysis.context
        if not watts:
            return None
        if self is Basis.CORRECTED:
            return share_of_datasheet(analysis)
        watts /= context.array.p_mp if context.array else 1.0  # strings may differ in length
        if self is Basis.PER_IRRADIANCE:
            return watts * STC_IRRADIANCE / context.irradiance if context.irradiance else None
        return watts


def share_of_datasheet(analysis: Analysis) -> float | None:
    """Of the rating at STC or, for a curve that was not translated, of the power in its own conditions."""
    if analysis.rating:
        return analysis.rating.figures.of_rated
    known = analysis.context.irradiance and analysis.context.temperature is not None
    watts, expected = analysis.points.p_mp, analysis.expected_curve() if known else None
    return watts / expected.peak_watts if watts and expected else None


def against_fellows(analyses: Sequence[Analysis]) -> tuple[Basis | None, list[float | None]]:
    """Each string's deviation from the median, on the fairest basis that most of them allow."""
    # A curve that the settings do not fit has no rating to be scaled by, as the others have.
    rated = any(analysis.context.array for analysis in analyses)
    comparable = sum(bool(each.points.p_mp and (each.context.array or not rated)) for each in analyses)
    for basis in Basis:
        figures = [basis.figure(each) if each.context.array or not rated else None for each in analyses]
        known = [figure for figure in figures if figure is not None]
        if len(known) > max(1, comparable / 2):
            return basis, [figure and figure / median(known) - 1 for figure in figures]
    return None, [None] * len(analyses)
