"""The trials of `pvpeak bench`. Each module has `run(quick, data, mapper)`, which returns its tables."""

TRIALS = {
    "tracking": "controller.bench.tracking_trial",
    "detectors": "controller.bench.detector_trial",
    "hotspots": "controller.bench.hotspot_trial",
    "deviations": "controller.bench.deviation_trial",
    "cost": "controller.bench.cost_trial",
    "link": "controller.bench.link_cost",
    "footprint": "controller.bench.footprint",
}
