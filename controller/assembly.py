"""The controller: the core, fitted with the parts that the settings choose."""

from collections.abc import Callable

from controller.core.detectors.power_jump import PowerJump
from controller.core.machine import Core, Parts
from controller.core.parts import Detector, Knowledge, Search
from controller.core.searches.simple import NoSearch, SweepSearch
from controller.core.searches.slope_region import SlopeRegionSearch
from controller.core.settings import CoreSettings
from controller.core.slope_scan import SlopeScan

SEARCHES: dict[str, Callable[[Knowledge], Search]] = {
    "bounded": SlopeRegionSearch,
    "slope-region": SlopeRegionSearch,
    "sweep": SweepSearch,
    "none": NoSearch,
}
DETECTORS: dict[str, Callable[[Knowledge], Detector]] = {
    "power-jump": PowerJump,
}


class Controller(Core):
    """Decides set points from samples. Opens nothing and starts nothing."""

    def __init__(self, config: CoreSettings) -> None:
        super().__init__(config, _choose_parts)


def _choose_parts(settings: CoreSettings, known: Knowledge) -> Parts:
    return Parts(
        search=SEARCHES[settings.control.search](known),
        detectors=[DETECTORS[name](known) for name in settings.control.detectors],
        scan=SlopeScan(known),
        monitors=[],
    )
