"""A closer look at a curve's top, where cracks leave steps too slight for the scan's usual outline."""

import numpy as np

from controller.core.parts import Probes
from controller.core.settings import ArraySettings
from controller.diagnosis.curve.context import Context
from controller.diagnosis.curve.diagnose import Diagnosis, diagnose_in_pieces
from controller.diagnosis.scan.survey import ScanSurvey

_TOP = 0.85  # of the current: the knee begins below this
# A gap is halved if it is this wide, as a share of Voc, and the current falls this far across it.
_WIDE, _FALL = 0.07, 0.022
_ROUNDS = 2


def look_for_slight_steps(
    survey: ScanSurvey, array: ArraySettings, diagnosis: Diagnosis
) -> Probes[Diagnosis]:
    """Probe where a top without steps falls faster than it should. A flat top costs nothing."""
    context = Context(array, operating_volts=survey.home_volts)
    for _ in range(_ROUNDS):
        trace = diagnosis.trace
        if trace is None or diagnosis.notches:
            break
        gaps = (trace.i[:-1] > _TOP) & (np.diff(trace.v) > _WIDE) & (-np.diff(trace.i) > _FALL)
        if not gaps.any():
            break
        yield from survey.probe((trace.top_volts * (trace.v[:-1] + trace.v[1:])[gaps] / 2).tolist())
        diagnosis = yield from survey.meanwhile(diagnose_in_pieces(survey.curve(), context, survey.noise))
    return diagnosis
