"""The controller: the core, fitted with the parts that the settings choose."""

from collections.abc import Callable, Sequence

from controller.core.detectors.departure import Departure
from controller.core.detectors.power_jump import PowerJump
from controller.core.detectors.voltage_sign import VoltageSign
from controller.core.machine import Core
from controller.core.parts import Detector, Estimates, Parts, Search
from controller.core.searches.bounded.search import BoundedSearch
from controller.core.searches.pattern_fit import PatternFitSearch
from controller.core.searches.simple import NoSearch, SweepSearch
from controller.core.searches.slope_region import SlopeRegionSearch
from controller.core.settings import ControlSettings, CoreSettings
from controller.core.short_circuit.monitor import ShortCircuitMonitor
from controller.diagnosis.scan.shape import ShapeScan
from controller.diagnosis.scan.slope import SlopeScan

SEARCHES: dict[str, Callable[[Estimates], Search]] = {
    "bounded": BoundedSearch,
    "slope-region": SlopeRegionSearch,
    "pattern-fit": PatternFitSearch,
    "sweep": SweepSearch,
    "none": NoSearch,
}
DETECTORS: dict[str, Callable[[Estimates], Detector]] = {
    "departure": Departure,
    "power-jump": PowerJump,
    "voltage-sign": VoltageSign,
}


class Controller(Core):
    """Decides set points from samples. Opens nothing and starts nothing."""

    def __init__(self, config: CoreSettings) -> None:
        super().__init__(config, _choose_parts)


def _choose_parts(settings: CoreSettings, estimates: Estimates) -> Parts:
    return Parts(
        search=SEARCHES[settings.control.search](estimates),
        detectors=[DETECTORS[name](estimates) for name in _detector_names(settings.control)],
        scan=SlopeScan(estimates)
        if settings.hotspot.rule == "slope"
        else ShapeScan(estimates, settings.hotspot),
        monitors=[] if settings.short_circuit.action == "off" else [ShortCircuitMonitor(estimates)],
    )


def _detector_names(control: ControlSettings) -> Sequence[str]:
    if control.detectors is not None:
        return control.detectors
    return {"bounded": ["departure"], "none": []}.get(control.search, ["power-jump"])
