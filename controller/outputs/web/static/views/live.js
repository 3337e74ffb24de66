// The present readings, the latest curve, the last 24 hours and the latest events.

import { current } from "../address.js";
import { Chart } from "../charts/chart.js";
import { drawCurves } from "../charts/curves.js";
import { bottomAxis, colour, fromZero, line, sideAxis } from "../charts/paint.js";
import { clockTime, moment } from "../dates.js";
import { byId, element, eventItem, fill } from "../dom.js";
import { poll } from "../requests.js";
import { STATES, capitalized, describe, duration, findingTone, irradiance, quantity, temperature } from "../words.js";
import { onStatus } from "./status.js";

const GAP_S = 200;
const curveChart = new Chart(byId("curve-chart"));
const dayChart = new Chart(byId("day-chart"));
let curve = null;
let curveAt = 0;
let hold = "mpp"; // or "open-circuit", or volts
let now = null; // the operating point, while it is fresh

// This view polls instead.
export const fetchData = async () => null;
export const show = () => showCurve();

function showReadings(status, fresh) {
  for (const [id, unit] of [["watts", "W"], ["volts", "V"], ["amps", "A"]]) {
    byId(id).textContent = quantity(status[id], unit);
    byId(id).classList.toggle("absent", status[id] === null);
  }
  for (const [id, format] of Object.entries({ irradiance, temperature })) {
    byId(id).textContent = format(status[id]);
    byId(id).parentElement.hidden = !status.sensors.includes(id);
  }
  byId("energy").textContent = quantity(status.energy_wh, "Wh");
  showProgress(fresh && status.progress);
  const findings = [...status.findings, ...onlyOnTheSweep(status.findings)];
  fill("active-findings", findings.length ? findings : [null], findingItem);
}

function onlyOnTheSweep(active) {
  const shown = curve?.kind === "sweep" ? curve.findings : [];
  const others = shown.filter(({ kind }) => !active.some((finding) => finding.kind === kind));
  return others.map((finding) => ({ ...finding, title: `${finding.title}, on the latest sweep` }));
}

function findingItem(finding) {
  if (!finding) return element("li", "None reported.", "quiet");
  const more = element("a", "Causes and what to check", "", { href: "#findings" });
  const title = element("strong", finding.title ?? describe(finding.kind).label);
  return element("li", [title, finding.message, more], `notice ${findingTone(finding)}`);
}

function showProgress(progress) {
  const bar = byId("progress");
  bar.hidden = !progress;
  if (!progress) return;
  const { task, readings, expected } = progress;
  const count = expected ? `: ${readings} of ${expected} points` : " under way";
  byId("meaning").textContent = `${capitalized(task)}${count}.`;
  if (expected) bar.value = readings / expected;
  else bar.removeAttribute("value");
}

function showCurve() {
  byId("download").hidden = !curve;
  if (!curve || byId("live-view").hidden) return;
  const age = curve.age_s === null ? "time unknown" : `${duration(curve.age_s + (Date.now() - curveAt) / 1000)} ago`;
  byId("curve-age").textContent = `${curve.partial ? "partial " : ""}${curve.kind}, ${age}`;
  const traces = [
    { curve, scale: "amps", label: "Current", colour: "--amps" },
    { curve, scale: "watts", label: "Power", colour: "--watts" },
  ];
  drawCurves(curveChart, traces, { findings: curve.findings, now });
}

function showLatest(latest) {
  curve = latest.curve;
  curveAt = Date.now();
  hold = latest.hold;
  fill("events", latest.events.map((event) => [event.kind, moment(event.age_s), event.message]), eventItem);
  showCurve();
}

function showDay(points) {
  const sinceMidnight = (Date.now() - new Date().setHours(0, 0, 0, 0)) / 1000;
  const today = points.filter((point) => point.age_s <= sinceMidnight);
  byId("today").textContent = quantity(today.reduce((sum, point) => sum + point.watts * point.seconds, 0) / 3600, "Wh");
  if (!points.length) return;
  const [times, watts] = withGaps(points);
  const clock = (time) => clockTime(new Date(time * 1000));
  const minutes = [1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720];
  dayChart.draw([times, watts], {
    scales: { x: { range: [Math.min(times[0], Date.now() / 1000 - 180), Date.now() / 1000] }, y: { range: fromZero } },
    series: [{}, line("--watts", { fill: colour("--watts-fill") })],
    axes: [bottomAxis(clock, { space: 56, incrs: minutes.map((m) => m * 60) }), sideAxis("W")],
    pointing: { describe: (index) => [clock(times[index]), quantity(watts[index], "W")] },
  });
}

function withGaps(points) {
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
  return [times, watts];
}

function meaning(state) {
  if (state !== "tracking" || hold === "mpp") return STATES[state]?.meaning ?? "";
  return `Held at ${hold === "open-circuit" ? "open circuit" : quantity(hold, "V")}, as the settings ask.`;
}

onStatus((status, fresh) => {
  byId("meaning").textContent = fresh ? meaning(status.state) : "No fresh reading.";
  byId("scan").disabled = !fresh || status.state === "fault";
  now = fresh && status.watts !== null ? status : null;
  if (status) showReadings(status, fresh);
  showCurve();
});
const isWanted = () => current().view === "live" || !byId("live-view").hidden;
poll("page/latest", 2000, showLatest, isWanted);
poll("page/day", 10000, showDay, isWanted);
