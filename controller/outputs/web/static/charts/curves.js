// Current or power against voltage, for one curve or several, with findings marked.

import { findingTone, quantity } from "../words.js";
import { NO_GRID, UNDRAWN, band, bottomAxis, circle, colour, fromZero, sideAxis, stroke, withUnit } from "./paint.js";

// A scan takes few points, and the lines between them are only a guess: mark what was measured.
const MOST_MARKED = 60;
const UNITS = { amps: "A", watts: "W" };

// A trace is { curve, scale: "amps" or "watts", label, colour, dashed }. The pointer follows the first.
// `now` is the present operating point, if it is to be marked.
export function drawCurves(chart, traces, { findings = [], now = null } = {}) {
  const scales = [...new Set(traces.map((trace) => trace.scale))];
  const [first] = traces;
  const marked = findings.filter((finding) => "from_volts" in finding || "volts" in finding);
  // The light may have risen since the curve was taken, so the scales make room for the present point too.
  const range = (values, present) => fromZero(null, 0, Math.max(...values, present ?? 0));
  const heights = (scale) => traces.filter((trace) => trace.scale === scale).flatMap((trace) => valuesOf(trace));
  chart.draw([first.curve.volts, ...scales.map(() => first.curve.amps)], {
    scales: {
      x: { time: false, range: range(traces.flatMap((trace) => trace.curve.volts), now?.volts) },
      ...Object.fromEntries(scales.map((scale) => [scale, { range: range(heights(scale), now?.[scale]) }])),
    },
    padding: [10, scales.length > 1 ? 0 : 20, 0, 0],
    series: [{}, ...scales.map((scale) => ({ scale, ...UNDRAWN }))],
    axes: [
      bottomAxis(withUnit("V"), { space: 60 }),
      ...scales.map((scale, i) => sideAxis(UNITS[scale], { scale, size: 54, ...(i ? { side: 1, ...NO_GRID } : {}), ...(scales.length > 1 ? { stroke: colour(`--${scale}`) } : {}) })),
    ],
    key: [
      ...traces.map((trace) => [trace.label, trace.colour, trace.dashed && "dashed"]),
      ...marked.map((finding) => ("volts" in finding ? [finding.title, `--${findingTone(finding)}`, "ring"] : [finding.title, ground(finding), "area"])),
      now && ["Now", "--ink", "dot"],
    ],
    under: (plot) => marked.filter((finding) => "from_volts" in finding).forEach((finding) => band(plot, finding.from_volts, finding.to_volts, ground(finding))),
    over(plot) {
      for (const trace of [...traces].reverse()) paintTrace(plot, trace);
      for (const finding of marked.filter((each) => "volts" in each)) {
        circle(plot, [finding.volts, valueAt(first, finding.volts)], `--${findingTone(finding)}`, { scale: first.scale, radius: 8, hollow: true });
      }
      for (const scale of now ? scales : []) circle(plot, [Math.max(now.volts, 0), Math.max(now[scale], 0)], "--ink", { scale, radius: 5.5 });
    },
    pointing: { describe: (index) => describePoint(traces, index) },
  });
}

const ground = (finding) => `--${findingTone(finding)}-ground`;
const valuesOf = ({ curve, scale }) => (scale === "amps" ? curve.amps : curve.amps.map((amps, i) => amps * curve.volts[i]));

// Null beyond the ends of the curve.
function valueAt(trace, volts) {
  const [all, values] = [trace.curve.volts, valuesOf(trace)];
  const after = all.findIndex((each) => each >= volts);
  if (after <= 0) return all[0] === volts ? values[0] : null;
  const share = (volts - all[after - 1]) / (all[after] - all[after - 1]);
  return values[after - 1] + share * (values[after] - values[after - 1]);
}

function paintTrace(plot, trace) {
  const { volts, seconds, direction } = trace.curve;
  const points = valuesOf(trace).map((value, i) => [volts[i], value, seconds?.[i]]);
  if (direction === "both" && seconds) points.sort((a, b) => a[2] - b[2]); // there and back, to show hysteresis
  stroke(plot, points, trace.colour, { scale: trace.scale, dashed: trace.dashed, width: trace.dashed ? 1.5 : 2 });
  if (points.length <= MOST_MARKED && !trace.dashed) points.forEach((point) => circle(plot, point, trace.colour, { scale: trace.scale }));
}

function describePoint(traces, index) {
  const { curve } = traces[0];
  const lines = traces.map((trace) => {
    const value = trace.curve === curve ? valuesOf(trace)[index] : valueAt(trace, curve.volts[index]);
    return value !== null && `${trace.label}: ${quantity(value, UNITS[trace.scale])}`;
  });
  return [quantity(curve.volts[index], "V"), ...lines];
}
