"""The slope-region search of Gosumbonggot and Fujita (2019), mended.

Two estimates of the light tell shade from cloud. Then the P-V curve's slope in each region picks the peaks
worth climbing. Departures from the paper are marked.
"""

from controller.core.messages import Sample
from controller.core.parts import Estimates, Peak, Probes, Search
from controller.core.searches.shape import DRIFT_MARGIN, NOISE_SIGMAS, has_step, highest
from controller.core.searches.steady import wait_for_steady_light
from pvmodel.array import BYPASS_DROP_VOLTS
from pvmodel.diode import Diode

SHADE_GAP_SUNS = 0.04  # the paper's 40 W/m2
RIVAL_SHARE = 0.85  # a region whose sample is lower than this cannot hide the global peak
MOST_CLIMBS, CLIMB_PROBES = 4, 5  # peaks that are climbed, and probes for each. More cost more energy
CLIMB_WIDTH = 0.025  # of the voltage: the tracker can finish what is narrower
KNEE_VOLTS = 0.8  # of Voc: where the paper takes its second estimate of the irradiance
EDGE_SHARES = (0.72, 0.8, 0.87, 0.94)  # of the Voc of the lit groups
EDGE_SPACING, LEAST_EDGE_SPACING = 0.035, 0.012  # of the voltage, and of Voc: nearer edges are merged
STEADY_WITHIN = 0.01  # of Isc. If the light moves more during a search, its samples cannot show shade
# Not in the paper: a shadow that creeps or lifts makes no jump, so look again on a timer.
AGAIN_SHADED_S, AGAIN_CLEAR_S = 120.0, 900.0


class SlopeRegionSearch(Search):
    def __init__(self, estimates: Estimates) -> None:
        self._estimates = estimates

    def confirm(self, here: Sample) -> Probes[bool]:
        yield from wait_for_steady_light(here, self._estimates)
        if self._estimates.shaded:
            return True
        # The paper computes Voc from the light alone. Measuring it takes in the heat as well.
        v_oc = (yield None).volts
        knee = yield KNEE_VOLTS * v_oc
        short = yield 0.0
        short_suns = short.amps / self._estimates.array.i_sc
        knee_suns = knee.amps / self._even_light_amps_per_sun(knee.volts, v_oc, short_suns)
        # Not in the paper: below half a sun, the gap shrinks with the irradiance.
        return abs(short_suns - knee_suns) > SHADE_GAP_SUNS * min(1.0, 2 * short_suns)

    def run(self, here: Sample) -> Probes[Peak]:
        top = yield None
        short = yield 0.0
        samples = [top]
        for volts in self._region_edges(top.volts):
            if volts * short.amps < highest(samples).watts * RIVAL_SHARE or volts < short.volts:
                break
            samples.append((yield volts))
        samples.append(short)

        # A region holds a peak where power rises and then falls. The paper words the sign the other way.
        least_watts = RIVAL_SHARE * highest(samples).watts
        peaks = [
            (left, middle, right)
            for right, middle, left in zip(samples, samples[1:], samples[2:], strict=False)
            if middle.watts >= max(left.watts, right.watts, least_watts)
        ]
        tops = [highest(samples)]
        for peak in sorted(peaks, key=lambda peak: -peak[1].watts)[:MOST_CLIMBS]:
            tops.append((yield from _climb(*peak)))

        drift_amps = abs((yield 0.0).amps - short.amps)
        noise_amps = NOISE_SIGMAS * self._estimates.noise_amps
        steady = drift_amps < STEADY_WITHIN * short.amps + noise_amps
        shaded = has_step(samples, DRIFT_MARGIN * drift_amps + noise_amps) if steady else None
        return Peak(highest(tops), shaded, AGAIN_CLEAR_S if shaded is False else AGAIN_SHADED_S)

    def _even_light_amps_per_sun(self, volts: float, v_oc: float, suns: float) -> float:
        """The current that even light would give at `volts`, at the temperature that `v_oc` implies.

        The paper divides by Imp, which reads a hot array as shaded: its knee lies below 0.8 Voc.
        The clamps keep a wild reading within the range of the model.
        """
        array = self._estimates.array
        module, suns = array.module.fitted(), min(max(suns, 0.01), 2.0)
        at_25_c = float(Diode.of(module, suns, 25.0).volts_at(0.0))
        warming = (v_oc / array.modules_per_string - at_25_c) / array.module.datasheet.beta_voc
        diode = Diode.of(module, suns, 25 + min(max(warming, -60.0), 70.0))
        share_of_v_oc = min(max(volts / v_oc, 0.0), 0.9) if v_oc > 0 else 0.0
        return array.i_sc * float(diode.amps_at(share_of_v_oc * diode.volts_at(0.0)) / diode.amps_at(0.0))

    def _region_edges(self, v_oc: float) -> list[float]:
        """Falling voltages that bracket every place where a peak can lie.

        Equations 8 and 9 give one region for each module, near half its Voc and with the ends swapped.
        Peaks come one for each bypass-diode group, at 70 to 95 % of the Voc of the groups that are lit,
        less the drop across the diodes of the rest. On long strings these regions overlap.
        """
        groups = self._estimates.array.groups
        candidates = [
            share * v_oc * lit / groups - (groups - lit) * BYPASS_DROP_VOLTS
            for lit in range(1, groups + 1)
            for share in EDGE_SHARES
        ]
        edges = [v_oc]
        for volts in sorted(candidates, reverse=True):
            if 0 < volts < edges[-1] - max(EDGE_SPACING * edges[-1], LEAST_EDGE_SPACING * v_oc):
                edges.append(volts)
        return edges[1:]


def _climb(left: Sample, top: Sample, right: Sample) -> Probes[Sample]:
    """Close in on a bracketed peak by halving the wider side."""
    for _ in range(CLIMB_PROBES):
        if right.volts - left.volts < CLIMB_WIDTH * top.volts:
            break
        go_left = top.volts - left.volts > right.volts - top.volts
        probe = yield (top.volts + (left if go_left else right).volts) / 2
        if probe.watts > top.watts:
            left, top, right = (left, probe, top) if go_left else (top, probe, right)
        elif go_left:
            left = probe
        else:
            right = probe
    return top
