"""The trials of `pvpeak bench`. Each module has `run(quick, data, mapper)`, which returns its tables."""

TRIALS = {
    "tracking": "pvpeak.bench.tracking.trial",
    "instruments": "pvpeak.bench.tracking.instrument_trial",
    "outdoor": "pvpeak.bench.outdoor.trial",
    "limits": "pvpeak.bench.tracking.limits_trial",
    "detectors": "pvpeak.bench.detector_trial",
    "hotspots": "pvpeak.bench.diagnosis.hotspot_trial",
    "deviations": "pvpeak.bench.diagnosis.deviation_trial",
    "field": "pvpeak.bench.diagnosis.field_trial",
    "stc": "pvpeak.bench.diagnosis.stc_trial",
    "persistence": "pvpeak.bench.diagnosis.persistence_trial",
    "end-to-end": "pvpeak.bench.end_to_end",
    "cost": "pvpeak.bench.cost_trial",
    "link": "pvpeak.bench.link_cost",
    "footprint": "pvpeak.bench.footprint.trial",
    "ageing": "pvpeak.bench.history.ageing_trial",
    "views": "pvpeak.bench.history.views_trial",
}
