from dataclasses import replace

from controller.assembly import DETECTORS
from pvpeak.bench import detector_trial


def test_every_detector_has_a_row_and_two_together_catch_what_either_does():
    def shortened(function, cases):
        cloud, *arrivals = cases
        return [function(replace(cloud, period_s=1.0)), *map(function, arrivals)]

    (table,) = detector_trial.run(quick=True, data=None, mapper=shortened)
    assert set(DETECTORS) < set(table.rows)
    jump, sign, both = (
        table.rows[name] for name in ("power-jump", "voltage-sign", "power-jump and voltage-sign")
    )
    assert jump["caught"] >= 90
    assert sign["caught"] >= 60
    assert 0 < jump["delay_s"] < sign["delay_s"]
    assert both["caught_slow"] >= max(jump["caught_slow"], sign["caught_slow"])
    assert "synthetic" in table.note
