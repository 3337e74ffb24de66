"""A scan or sweep as a row of the history: its points, its conditions, and what they show."""

import json
import re
from typing import Any, NamedTuple, Self

import numpy as np

from controller.core.messages import Event, EventKind
from controller.core.settings import CoreSettings
from controller.diagnosis.curve.findings import ADVICE, Kind
from controller.diagnosis.report.analysis import Analysis, analyze_both_ways
from controller.history.records import (
    LARGEST_FIGURE,
    Conditions,
    are_figures,
    are_figures_or_none,
    are_text,
    parse_object,
)
from pvmodel.curve import Curve
from pvmodel.hysteresis import NEGLIGIBLE, Hysteresis
from pvmodel.key_points import key_points

KEY_POINTS = ("v_oc", "i_sc", "v_mp", "i_mp", "p_mp", "fill_factor")
# What a sweep's event may tell of it, under the same names.
CONDITIONS = (
    *("irradiance", "irradiance_before", "irradiance_after", "irradiance_change"),
    *("temperature", "temperature_before", "temperature_after"),
)
_PAIR = np.dtype(("<f8", 2))
_SECONDS = np.dtype("<f4")


class CurveRow(NamedTuple):
    time: float  # of its end
    kind: str  # scan or sweep
    partial: bool
    findings: str  # their kinds, separated by spaces: those active after a scan, or those that a sweep shows
    points: int
    data: bytes | None  # volts and amps in turn, by rising voltage; None once they are thinned away
    seconds: bytes | None = None  # each point's time from the start
    scheduled: bool = False
    direction: str | None = None
    steady: bool | None = None  # whether the irradiance held still
    irradiance: float | None = None
    irradiance_before: float | None = None
    irradiance_after: float | None = None
    irradiance_change: float | None = None  # as a share
    temperature: float | None = None
    temperature_before: float | None = None
    temperature_after: float | None = None
    analyzed: bool = False  # whether the fields below are filled in
    peak_volts: float | None = None  # of the highest sample
    peak_watts: float | None = None
    v_oc: float | None = None
    i_sc: float | None = None
    v_mp: float | None = None
    i_mp: float | None = None
    p_mp: float | None = None
    fill_factor: float | None = None
    analysis: str = "{}"  # a JSON object of `stc`, `findings`, `notes`, `steps` and `hysteresis`, if any
    id: int | None = None

    @classmethod
    def of(cls, event: Event, time: float, conditions: Conditions) -> Self | None:
        """Pack an event's curve, without analyzing it. None unless it has one with something on it."""
        if event.curve is None:
            return None
        pairs = np.column_stack([event.curve.volts, event.curve.amps])
        finite = np.isfinite(pairs).all(axis=1)
        if not finite.any():
            return None
        details = conditions._asdict() | {
            key: value for key, value in event.details.items() if value is not None
        }
        seconds = np.asarray(details.get("seconds", ()), _SECONDS)
        return cls(
            time,
            kind="sweep" if event.kind is EventKind.SWEEP_DONE else "scan",
            partial=bool(event.curve.partial),
            findings="",
            points=int(finite.sum()),
            data=pairs[finite].astype(_PAIR.base).tobytes(),
            seconds=seconds[finite].tobytes() if len(seconds) == len(pairs) else None,
            scheduled=bool(details.get("scheduled")),
            **{name: details[name] for name in ("direction", "steady", *CONDITIONS) if name in details},
        )._with_results(findings=details.get("findings", []))

    def with_analysis(self, settings: CoreSettings | None) -> Self:
        """Add key points, figures at STC and a sweep's findings. Too slow for the control loop."""
        if self.analyzed:
            return self
        analysis = self.analyze(settings)
        report, hysteresis = analysis.to_dict(), analysis.hysteresis and analysis.hysteresis.share
        row = self.with_peak()._replace(analyzed=True, **{name: report[name] for name in KEY_POINTS})
        # The controller confirms a scan's findings over several scans, and knows more than this one shows.
        findings = report["findings"] if self.kind == "sweep" else self.full_findings()
        steps = any(finding["kind"] == Kind.STEPS for finding in report["findings"])  # confirmed or not
        others = {"stc": report["stc"], "notes": report["notes"], "hysteresis": hysteresis}
        return row._with_results(findings, steps=steps, **others)

    def analyze(self, settings: CoreSettings | None) -> Analysis:
        """What its points and conditions give with these settings."""
        curve, rising = self.curve(), self._rising()
        conditions = self.irradiance, self.temperature, self.irradiance_change or 0.0
        return analyze_both_ways(
            curve, Hysteresis.of(curve, rising) if rising else None, settings, *conditions
        )

    def _rising(self) -> list[bool] | None:
        """Which points of a sweep in both directions were taken forward."""
        if self.direction != "both" or (seconds := self.point_seconds()) is None:
            return None
        return [each > seconds[0] for each in seconds]  # it turned at the first point, the lowest in voltage

    def point_directions(self) -> list[str] | None:
        """The direction of each point, if the two directions differ and so are two curves."""
        rising = self._rising()
        if not rising or abs(self.hysteresis() or 0.0) <= NEGLIGIBLE:
            return None
        return ["forward" if rose else "reverse" for rose in rising]

    def with_key_points(self) -> Self:
        """Add what the points alone give, for a curve that format 1 stored."""
        if self.analyzed:
            return self
        found = key_points(self.curve())
        return self.with_peak()._replace(analyzed=True, **{name: getattr(found, name) for name in KEY_POINTS})

    def with_peak(self) -> Self:
        curve = self.curve()
        return self._replace(peak_volts=curve.peak_volts, peak_watts=curve.peak_watts)

    def _with_results(self, findings: list[dict[str, Any]], **others: Any) -> Self:
        results = {"findings": [_without_advice(finding) for finding in findings], **others}
        stored = {key: value for key, value in results.items() if value or isinstance(value, float)}
        kinds = " ".join(sorted({finding["kind"] for finding in findings}))
        return self._replace(findings=kinds, analysis=json.dumps(stored, separators=(",", ":"), default=str))

    def curve(self) -> Curve:
        """Its points; none once they are thinned away."""
        volts, amps = np.frombuffer(self.data or b"", _PAIR).T
        return Curve(volts, amps, bool(self.partial))

    def point_seconds(self) -> list[float] | None:
        if self.seconds is None:
            return None
        return [round(seconds, 4) for seconds in np.frombuffer(self.seconds, _SECONDS).tolist()]

    def stc(self) -> dict[str, Any] | None:
        return parse_object(self.analysis).get("stc")

    def hysteresis(self) -> float | None:
        return parse_object(self.analysis).get("hysteresis")

    def notes(self) -> list[str]:
        return [without_options(note) for note in parse_object(self.analysis).get("notes", [])]

    def full_findings(self) -> list[dict[str, Any]]:
        """With causes and what to check. Format 1 kept only their kinds."""
        stored = parse_object(self.analysis).get("findings")
        return [with_advice(each) for each in stored or [{"kind": kind} for kind in self.findings.split()]]

    @property
    def raw_bytes(self) -> int:
        return len(self.data or b"") + len(self.seconds or b"")

    def is_intact(self) -> bool:
        figures = (getattr(self, name) for name in ("peak_volts", "peak_watts", *KEY_POINTS, *CONDITIONS))
        return (
            are_figures(self.time, self.points)
            and are_figures_or_none(*figures)
            and are_text(self.kind, self.findings, self.analysis, self.direction or "")
            and (self.analyzed if self.data is None else self._has_intact_points())
        )

    def _has_intact_points(self) -> bool:
        return (
            self._fills(self.data, _PAIR.itemsize)
            and (self.seconds is None or self._fills(self.seconds, _SECONDS.itemsize))
            and bool((np.abs(np.frombuffer(self.data or b"", _PAIR)) < LARGEST_FIGURE).all())
        )

    def _fills(self, packed: object, bytes_each: int) -> bool:
        return isinstance(packed, bytes) and 0 < len(packed) == self.points * bytes_each


def without_options(note: str) -> str:
    """Drop hints such as "(--irradiance)", which mean nothing on the page or to a customer."""
    return re.sub(r" \(--?[a-z-]+\)", "", note)


def with_advice(finding: dict[str, Any]) -> dict[str, Any]:
    advice = ADVICE.get(finding["kind"])
    return ({"causes": advice.causes, "check": advice.check} if advice else {}) | finding


def _without_advice(finding: dict[str, Any]) -> dict[str, Any]:
    """Drop the words that are the same for every finding of its kind."""
    repeated = ("causes", "check") if finding["kind"] in ADVICE else ()
    return {key: value for key, value in finding.items() if key not in repeated}
