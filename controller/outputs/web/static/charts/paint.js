// Axes, series and marks in the page's colours. A colour is the name of a variable in page.css.

import { DAY_S, formatDate, fromSeconds } from "../dates.js";

const PREFIXES = [[2e6, 1e6, "M"], [2e3, 1e3, "k"], [0.1, 1, ""], [0, 1e-3, "m"]]; // from, factor, letter

export const colour = (name) => () => getComputedStyle(document.documentElement).getPropertyValue(name).trim();
export const fromZero = (_plot, _least, most) => [0, most > 0 ? most * 1.08 : 1];
export const NO_GRID = { grid: { show: false } };

export function axis(format, options = {}) {
  return {
    stroke: colour("--quiet"),
    font: `12px ${getComputedStyle(document.body).fontFamily}`,
    grid: { stroke: colour("--rule"), width: 1 },
    ticks: { show: false },
    gap: 6,
    values: (_plot, ticks) => ticks.map((tick) => format(tick, Math.max(...ticks))),
    ...options,
  };
}

export const bottomAxis = (format, options = {}) => axis(format, { size: 26, ...options });
export const sideAxis = (unit, options = {}) => axis(withUnit(unit), { size: 60, ...options });

// The largest tick chooses the prefix for all.
export const withUnit = (unit) => (value, largest) => {
  const prefixes = /^(W|Wh|A)$/.test(unit) ? PREFIXES : [];
  const [, factor, prefix] = prefixes.find(([from]) => largest >= from) ?? [0, 1, ""];
  return `${Number((value / factor).toPrecision(4))} ${prefix}${unit}`.trim();
};

// For values from toSeconds, with ticks on whole days or more.
export function dateAxis(options = {}) {
  const incrs = [1, 2, 7, 14, 30, 60, 90, 180, 365, 730, 1825].map((days) => days * DAY_S);
  const parts = (step) => (step >= 365 * DAY_S ? { year: "numeric" } : step >= 30 * DAY_S ? { month: "short", year: "numeric" } : { day: "numeric", month: "short" });
  const values = (_plot, ticks, _axis, _space, step) => ticks.map((tick) => formatDate(fromSeconds(tick), parts(step)));
  return bottomAxis(null, { space: 70, incrs, values, ...options });
}

export const IN_UTC = { tzDate: (seconds) => uPlot.tzDate(new Date(seconds * 1000), "Etc/UTC") };
export const line = (name, options = {}) => ({ stroke: colour(name), width: 1.5, points: { show: false }, ...options });
// For a series that only sets the scale, and is painted by hand.
export const UNDRAWN = { paths: () => null, points: { show: false } };

// Fills the plot's height, or the share of it at the bottom, between two values of x. At least 2 px wide.
export function band(plot, from, to, name, share = 1) {
  const { ctx, bbox } = plot;
  const [left, right] = [from, to].map((x) => plot.valToPos(x, "x", true));
  ctx.fillStyle = colour(name)();
  ctx.fillRect(left, bbox.top + bbox.height * (1 - share), Math.max(right - left, 2 * devicePixelRatio), bbox.height * share);
}

export function stroke(plot, points, name, { scale = "y", width = 2, dashed = false } = {}) {
  const { ctx } = plot;
  ctx.strokeStyle = colour(name)();
  ctx.lineWidth = width * devicePixelRatio;
  ctx.setLineDash(dashed ? [6 * devicePixelRatio, 4 * devicePixelRatio] : []);
  ctx.beginPath();
  for (const [x, y] of points) ctx.lineTo(plot.valToPos(x, "x", true), plot.valToPos(y, scale, true));
  ctx.stroke();
  ctx.setLineDash([]);
}

export function circle(plot, [x, y], name, { scale = "y", radius = 2.5, hollow = false } = {}) {
  const { ctx } = plot;
  ctx.fillStyle = ctx.strokeStyle = colour(name)();
  ctx.lineWidth = 2 * devicePixelRatio;
  ctx.beginPath();
  ctx.arc(plot.valToPos(x, "x", true), plot.valToPos(y, scale, true), radius * devicePixelRatio, 0, 2 * Math.PI);
  if (hollow) ctx.stroke();
  else ctx.fill();
}

// Fills a rectangle on whole pixels, so that neighbours leave no seam.
export function box(plot, xs, ys, name, opacity = 1) {
  const { ctx } = plot;
  const [left, right] = xs.map((x) => plot.valToPos(x, "x", true));
  const [top, bottom] = ys.map((y) => Math.round(plot.valToPos(y, "y", true)));
  ctx.fillStyle = colour(name)();
  ctx.globalAlpha = opacity;
  ctx.fillRect(Math.floor(left), top, Math.ceil(right) - Math.floor(left), bottom - top);
  ctx.globalAlpha = 1;
}
