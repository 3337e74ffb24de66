"""The voltage floor that keeps a weak cell out of reverse bias, under `action = "avoid"`."""

from dataclasses import replace
from typing import NamedTuple, Self

from controller.diagnosis.curve.findings import Finding, amount, percent
from pvmodel.curve import Curve


class Floor(NamedTuple):
    """The voltage below which a weak cell is in reverse, and the curve that it was found on."""

    volts: float
    v_oc: float
    peak_volts: float
    peak_watts: float
    cost_watts: float  # of staying above it

    @classmethod
    def of(cls, hotspot: Finding, curve: Curve) -> Self:
        volts = float(hotspot.figures["to_volts"])
        at_floor = volts * hotspot.figures["cell_current_share"] * float(curve.amps.max())
        allowed = float(curve.watts.max(where=curve.volts >= volts, initial=at_floor))
        cost = max(curve.peak_watts - allowed, 0.0)
        return cls(volts, float(curve.volts[-1]), curve.peak_volts, curve.peak_watts, cost)

    def explain(self, hotspot: Finding) -> Finding:
        """The finding, with what it costs to spare the cell."""
        message = (
            f"{hotspot.message} To spare it, the array is held at {amount(self.volts, 'V')} or above, which "
            f"costs {amount(self.cost_watts, 'W')} ({percent(self.cost_watts / self.peak_watts)})."
        )
        figures = {**hotspot.figures, "avoid_volts": self.volts, "avoid_cost_watts": self.cost_watts}
        return replace(hotspot, message=message, figures=figures)
