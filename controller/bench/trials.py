"""The trials of `pvpeak bench`. Each module has `run(quick, data, mapper)`, which returns its tables."""

TRIALS = {
    "tracking": "controller.bench.tracking.trial",
    "detectors": "controller.bench.detector_trial",
    "hotspots": "controller.bench.diagnosis.hotspot_trial",
    "deviations": "controller.bench.diagnosis.deviation_trial",
    "cost": "controller.bench.cost_trial",
    "link": "controller.bench.link_cost",
    "footprint": "controller.bench.footprint.trial",
}
