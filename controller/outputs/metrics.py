"""What Prometheus sees."""

from collections import Counter
from collections.abc import Iterator, Mapping
from importlib.metadata import version

from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric

from controller.core.messages import Event, EventKind, Sample, State
from controller.view import DaemonView, Notice

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"
JOULES_PER_WH = 3600
_VERSION = version("pvpeak")


class Metrics:
    """An observer of the daemon. Its counters start from zero with it, as Prometheus expects."""

    def __init__(self, daemon: DaemonView) -> None:
        self._daemon = daemon
        self._samples = 0
        # Every kind is there from the start, or increase() would miss the first of each.
        self._events = Counter[str](dict.fromkeys([*map(str, EventKind), "offline"], 0))
        # A crash takes the stored total back a little, which in a counter would read as a reset and a leap.
        self._energy_before_wh = daemon.status().energy_wh
        self._registry = CollectorRegistry()
        self._registry.register(self)
        ProcessCollector(registry=self._registry)

    def on_sample(self, sample: Sample, state: State) -> None:
        self._samples += 1

    def on_event(self, event: Event | Notice) -> None:
        self._events[str(event.kind)] += 1

    def text(self) -> bytes:
        return generate_latest(self._registry)

    def collect(self) -> Iterator[Metric]:
        status = self._daemon.status()
        delay_s = status.response["delay_s"] if status.response else None

        def series(
            metric: GaugeMetricFamily | CounterMetricFamily, values: Mapping[str, float | None]
        ) -> Metric:
            for label, value in values.items():
                if value is not None:
                    metric.add_metric([status.name, label], float(value))
            return metric

        def gauge(name: str, text: str, value: float | None) -> Metric:
            return series(GaugeMetricFamily(f"pvpeak_{name}", text, labels=["array"]), {"": value})

        def counter(name: str, text: str, value: float) -> Metric:
            return series(CounterMetricFamily(f"pvpeak_{name}", text, labels=["array"]), {"": value})

        yield gauge("online", "1 while the instrument answers.", status.online)
        yield gauge("array_volts", "Array voltage; absent while offline.", status.volts)
        yield gauge("array_amperes", "Array current; absent while offline.", status.amps)
        yield gauge("array_watts", "Array power; absent while offline.", status.watts)
        yield gauge("reading_age_seconds", "Time since the last reading.", status.reading_age_s)
        yield gauge("period_seconds", "Intended time between readings.", status.period_s)
        yield gauge("response_delay_seconds", "From a set point to the reading that answers it.", delay_s)
        yield gauge("irradiance_watts_per_square_meter", "In the array's plane.", status.irradiance)
        yield gauge("module_temperature_celsius", "As its sensor reads it.", status.temperature)
        yield gauge("performance_ratio", "Since local midnight, corrected to 25 C.", status.performance_ratio)
        yield gauge(
            "warnings", "How many things need a person; /api/status says which.", len(status.warnings)
        )
        yield series(
            GaugeMetricFamily("pvpeak_sensor_ok", "1 while it is being read.", labels=["array", "quantity"]),
            {quantity: getattr(status, quantity) is not None for quantity in status.sensors},
        )
        yield gauge("history_ok", "1 while history is being stored.", status.history_error is None)
        yield gauge(
            "history_energy_joules", "Energy since the history began.", status.energy_wh * JOULES_PER_WH
        )
        drawn_wh = status.energy_wh - self._energy_before_wh
        yield counter("energy_joules", "Energy drawn from the array.", drawn_wh * JOULES_PER_WH)
        yield counter("samples", "Readings taken.", self._samples)
        yield series(
            GaugeMetricFamily("pvpeak_state", "1 for the present state.", labels=["array", "state"]),
            {state.value: state == status.state for state in State},
        )
        yield series(
            GaugeMetricFamily("pvpeak_finding", "1 for each active finding.", labels=["array", "kind"]),
            {"hotspot_risk": 0, "short_circuit": 0}
            | {str(finding["kind"]): 1 for finding in status.findings},
        )
        yield series(
            CounterMetricFamily("pvpeak_events", "Events by kind.", labels=["array", "kind"]), self._events
        )
        info = GaugeMetricFamily("pvpeak_info", "What is running.", labels=["array", "version", "instrument"])
        info.add_metric([status.name, _VERSION, status.instrument or ""], 1)
        yield info
