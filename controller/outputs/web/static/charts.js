// The two charts, drawn by uPlot.

import { clockTime } from "./words.js";

const GAP_S = 200;
const MOST_MARKED = 60;
const colour = (name) => () => getComputedStyle(document.documentElement).getPropertyValue(name).trim();
const fromZero = (_plot, _least, most) => [0, most > 0 ? most * 1.08 : 1];

function axis(format, options = {}) {
  return {
    stroke: colour("--quiet"),
    font: `12px ${getComputedStyle(document.body).fontFamily}`,
    grid: { stroke: colour("--rule"), width: 1 },
    ticks: { show: false },
    gap: 6,
    values: (_plot, ticks) => ticks.map(format),
    ...options,
  };
}

// A scan takes few points, and the lines between them are only a guess: mark what was measured.
const measured = (name) => ({ show: (plot) => plot.data[0].length <= MOST_MARKED, size: 5, fill: colour(name) });

const withUnit = (unit) => (value) =>
  unit === "W" && value >= 1000 ? `${value / 1000} kW` : `${Number(value.toPrecision(4))} ${unit}`;

// Makes its plot when there is first something to show, and keeps it the size of its element.
class Chart {
  constructor(element, options) {
    this.element = element;
    this.options = options;
    new ResizeObserver(() => this.plot?.setSize(this.size())).observe(element);
  }

  size() {
    return { width: this.element.clientWidth, height: this.element.clientHeight };
  }

  draw(data) {
    const plain = { legend: { show: false }, cursor: { show: false }, select: { show: false } };
    if (this.plot) this.plot.setData(data);
    else this.plot = new uPlot({ ...this.size(), ...plain, ...this.options }, data, this.element);
  }
}

export class CurveChart {
  constructor(element) {
    this.point = null;
    // The light may have risen since the curve was taken, so the scales make room for the point too.
    const holding = (key) => ({ range: (plot, least, most) => fromZero(plot, least, Math.max(most, this.point?.[key] ?? 0)) });
    this.chart = new Chart(element, {
      padding: [10, 0, 0, 0],
      scales: { x: { time: false, ...holding("volts") }, amps: holding("amps"), watts: holding("watts") },
      series: [
        {},
        { scale: "amps", stroke: colour("--amps"), width: 2, points: measured("--amps") },
        { scale: "watts", stroke: colour("--watts"), fill: colour("--watts-fill"), width: 2, points: measured("--watts") },
      ],
      axes: [
        axis(withUnit("V"), { size: 26 }),
        axis(withUnit("A"), { scale: "amps", stroke: colour("--amps"), size: 42 }),
        axis(withUnit("W"), { scale: "watts", stroke: colour("--watts"), size: 52, side: 1, grid: { show: false } }),
      ],
      hooks: { draw: [(plot) => this.markPoint(plot)] },
    });
  }

  // `point` is null when there is no fresh reading.
  show(curve, point) {
    this.point = point;
    if (curve) this.chart.draw([curve.volts, curve.amps, curve.volts.map((volts, i) => volts * curve.amps[i])]);
  }

  markPoint(plot) {
    if (!this.point) return;
    const { ctx } = plot;
    const x = plot.valToPos(Math.max(this.point.volts, 0), "x", true);
    ctx.save();
    ctx.fillStyle = colour("--ink")();
    ctx.lineWidth = 2.5 * devicePixelRatio;
    for (const scale of ["amps", "watts"]) {
      ctx.strokeStyle = colour(`--${scale}`)();
      ctx.beginPath();
      ctx.arc(x, plot.valToPos(Math.max(this.point[scale], 0), scale, true), 5.5 * devicePixelRatio, 0, 2 * Math.PI);
      ctx.fill();
      ctx.stroke();
    }
    ctx.restore();
  }
}

export class DayChart {
  constructor(element) {
    const minutes = [1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720];
    this.chart = new Chart(element, {
      padding: [10, 16, 0, 0],
      scales: {
        x: { range: (_plot, first) => [Math.min(first, Date.now() / 1000 - 180), Date.now() / 1000] },
        y: { range: fromZero },
      },
      series: [{}, { stroke: colour("--watts"), fill: colour("--watts-fill"), width: 1.5, points: { show: false } }],
      axes: [
        axis((time) => clockTime(new Date(time * 1000)), { size: 26, space: 56, incrs: minutes.map((m) => m * 60) }),
        axis(withUnit("W"), { size: 52 }),
      ],
    });
  }

  show(points) {
    const times = [];
    const watts = [];
    let lastEnd = -Infinity;
    for (const point of points) {
      const start = Date.now() / 1000 - point.age_s;
      if (start - lastEnd > GAP_S) {
        // No line crosses a time when nothing was measured, and even a lone point has a width.
        times.push(start, start);
        watts.push(null, point.watts);
      }
      times.push(start + point.seconds / 2);
      watts.push(point.watts);
      lastEnd = start + point.seconds;
    }
    if (points.length) this.chart.draw([times, watts]);
  }
}
