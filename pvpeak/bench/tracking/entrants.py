"""Who runs in the tracking trials: the peers, pvpeak's searches, and the default under handicaps."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from controller.assembly import Controller
from controller.core.settings import ArraySettings, CoreSettings
from drivers.mock.load import Flaws
from pvpeak.bench.outdoor.short_scan import ShortScan
from pvpeak.bench.scenes import Case
from pvpeak.bench.tracking import peers
from pvpeak.simulation.closed_loop import PacedByHand, Tracker
from pvpeak.simulation.hill_climber import PerturbAndObserve


def _as_they_are(flaws: Flaws, array: ArraySettings) -> Flaws:
    return flaws


@dataclass(frozen=True)
class Entrant:
    make: Callable[[Case], Tracker]
    worsen: Callable[[Flaws, ArraySettings], Flaws] = _as_they_are


def peer(make: Callable[[ArraySettings], Tracker]) -> Entrant:
    """On a slow instrument a peer is told how long to wait, which pvpeak is not."""

    def paced(case: Case) -> Tracker:
        return PacedByHand(make(case.told), case.instrument.wait_s) if case.instrument else make(case.told)

    return Entrant(paced)


def _pvpeak(case: Case, search: str = "bounded", **module: float) -> Controller:
    """`module` overrides the datasheet."""
    array = case.told.model_copy(update={"module": case.told.module.model_copy(update=module)})
    return Controller(
        CoreSettings.model_validate({"array": array, "control": {"search": search}, "limits": case.limits})
    )


def _with_datasheet_scaled(scale: float, case: Case) -> Controller:
    ratings = {key: scale * getattr(case.told.module, key) for key in ("v_oc", "i_sc", "v_mp", "i_mp")}
    return _pvpeak(case, **ratings)


def _noisier(flaws: Flaws, array: ArraySettings) -> Flaws:
    return replace(flaws, noise_volts=5 * flaws.noise_volts, noise_amps=5 * flaws.noise_amps)


def _lagging(flaws: Flaws, array: ArraySettings) -> Flaws:
    return replace(flaws, lag_s=0.1)


def _offset(flaws: Flaws, array: ArraySettings) -> Flaws:
    return replace(flaws, offset_volts=0.01 * array.v_oc, offset_amps=0.01 * array.i_sc)


DEFAULT = "pvpeak bounded (default)"
PEERS = {
    "perturb and observe": peer(PerturbAndObserve),
    "incremental conductance": peer(peers.PlainIncrementalConductance),
    "sweep every 5 min": peer(partial(peers.SweepingTracker, interval_s=300.0)),
    "sweep every 15 min": peer(partial(peers.SweepingTracker, interval_s=900.0)),
    "sweep on a 10 % jump": peer(partial(peers.SweepingTracker, on_jump=True)),
    "short scan": peer(ShortScan),
    "particle swarm": peer(peers.ParticleSwarm),
    # Of steps from 0.2 to 3 %, these lost least over all the tuning scenes. They stride over small peaks.
    "P and O, 3 % steps": peer(partial(PerturbAndObserve, step=0.03)),
    "swarm, 2 % steps": peer(partial(peers.ParticleSwarm, step=0.02)),
}
SEARCHES = {
    **{
        f"pvpeak {name}": Entrant(partial(_pvpeak, search=name))
        for name in ("none", "sweep", "slope-region", "pattern-fit")
    },
    DEFAULT: Entrant(_pvpeak),
}
HANDICAPS = {
    "five times the noise": Entrant(_pvpeak, _noisier),
    "lag of 0.1 s": Entrant(_pvpeak, _lagging),
    "sensors offset by 1 %": Entrant(_pvpeak, _offset),
    "datasheet 10 % high": Entrant(partial(_with_datasheet_scaled, 1.1)),
    "datasheet 10 % low": Entrant(partial(_with_datasheet_scaled, 0.9)),
    "told of one diode": Entrant(partial(_pvpeak, bypass_diodes=1)),
}
ENTRANTS = PEERS | SEARCHES | HANDICAPS
