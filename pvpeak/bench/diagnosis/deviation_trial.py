"""What `analyze` says of simulated faults, and of measured curves."""

import csv
import random
from pathlib import Path
from statistics import fmean

import numpy as np

from controller.diagnosis.curve.context import Context
from controller.diagnosis.curve.diagnose import diagnose
from controller.diagnosis.curve.findings import ADVICE, CURVE_KINDS, Kind
from drivers.mock.load import NOISE
from pvmodel.curve import Curve
from pvmodel.files.curves import read_curve
from pvmodel.key_points import key_points
from pvpeak.bench import scenes
from pvpeak.bench.diagnosis.faults import faulty_curve
from pvpeak.results import Column, Mapper, ResultTable

REPORT_SEEDS = "report"  # the diagnosis was tuned on others
POINTS = 100
SIZE: scenes.Size = ((1, 6), (1, 1))
IRRADIANCE_ERROR, CELSIUS_ERROR = 0.02, 2.0

Row = dict[str, float | None]


def run(quick: bool, data: Path | None, mapper: Mapper) -> list[ResultTable]:
    columns = tuple(Column(kind.value, ADVICE[kind].title) for kind in CURVE_KINDS)
    rows = confusion(REPORT_SEEDS, 15 if quick else 200, mapper)
    note = "Simulated. Each row is one fault, and each column the percentage of its sweeps with that finding."
    tables = [ResultTable("deviations", "Findings for each fault", columns, rows, note)]
    if data:
        counts = (Column("curves", "Curves", 0), Column("count", "Of which", 0), Column("percent", "%"))
        tables.append(
            ResultTable("measured_diagnosis", "Findings on measured curves", counts, measured(data))
        )
    return tables


def confusion(seeds: str, cases: int, mapper: Mapper) -> dict[str, Row]:
    rows: dict[str, Row] = {}
    for fault in (None, *CURVE_KINDS):
        found = list(mapper(findings_for, [(f"{seeds}/{fault}/{number}", fault) for number in range(cases)]))
        name = ADVICE[fault].title if fault else "Sound"
        rows[name] = {kind.value: 100 * fmean(kind in kinds for kinds in found) for kind in CURVE_KINDS}
    return rows


def findings_for(job: tuple[str, Kind | None]) -> set[Kind]:
    seed, fault = job
    rng = random.Random(seed)
    told, real = scenes.random_array(rng, SIZE)
    suns, celsius = rng.uniform(0.6, 1.05), rng.uniform(5, 60)
    truth = faulty_curve(rng, fault, real, suns, celsius)
    volts = np.linspace(0, truth.volts[-1], POINTS)
    noise = np.random.default_rng(rng.getrandbits(64)).normal(0, NOISE, (2, POINTS))
    swept = Curve.from_points(volts + told.v_oc * noise[0], truth.amps_at(volts) + told.i_sc * noise[1])
    irradiance = 1000 * suns * (1 + rng.uniform(-1, 1) * IRRADIANCE_ERROR)
    return set(
        diagnose(swept, Context(told, irradiance, celsius + rng.uniform(-1, 1) * CELSIUS_ERROR)).findings
    )


def measured(data: Path) -> dict[str, Row]:
    """On the curves that reach 0.3 A, with no settings."""
    with (data / "curves" / "index.csv").open(encoding="utf-8") as file:
        index = list(csv.DictReader(file))
    close, stepped, sandia, smooth, alarms = [], [], [], [], []
    for row in index:
        curve = read_curve(data / "curves" / row["file"])
        if curve.amps.max() < 0.3:
            continue
        source, peaks, found = row["source"], int(row["peaks"]), diagnose(curve, Context()).findings
        close.append(abs((key_points(curve).p_mp or 0) / curve.peak_watts - 1) <= 0.015)
        alarms.append(Kind.HOTSPOT_RISK in found)
        if source in ("sunsvoc", "balbona") and 2 <= peaks <= 4:
            stepped.append(Kind.STEPS in found)
        if source == "sandia":
            sandia.append(Kind.STEPS in found)
        if source in ("sunsvoc", "sandia", "pvstand") and peaks == 1:
            smooth.append(bool(found))
    tallies = {
        "Peak power within 1.5 % of the highest point": close,
        "Steps found: sunsvoc and balbona with 2-4 peaks": stepped,
        "Steps found: sandia": sandia,
        "Any finding: sunsvoc, sandia and pvstand with 1 peak": smooth,
        "Hotspot risk found: all": alarms,
    }
    return {
        name: {"curves": len(tally), "count": sum(tally), "percent": 100 * fmean(tally) if tally else None}
        for name, tally in tallies.items()
    }
