// One day's power, irradiance and temperature, with its searches, faults and gaps.

import { changed, go } from "../address.js";
import { Chart } from "../charts/chart.js";
import { NO_GRID, band, bottomAxis, colour, fromZero, line, sideAxis } from "../charts/paint.js";
import { daysLater, spanName, timeOfDay } from "../dates.js";
import { byId, eventItem, definitions, setLink } from "../dom.js";
import { describe, duration, irradiance, percent, quantity, temperature } from "../words.js";

const SEARCH_MARK_HEIGHT = 0.05; // of the plot
const NEAR_S = 300; // an event is named when the pointer is this close
const NIGHT_SHARE = 0.005; // of the day's highest power
const RIGHT_AXIS_PX = 44;
const TICK_PX = 60;
const TICK_HOURS = [1, 2, 3, 6, 12];
const isDanger = (event) => describe(event.kind).tone === "bad";
const powerChart = new Chart(byId("power-chart"));
const temperatureChart = new Chart(byId("temperature-chart"));

byId("power-date").addEventListener("change", (event) => event.target.validity.valid && go({ date: event.target.value }));

// [term, value] pairs for a day, a month or a year.
export function totalFigures(total) {
  if (total.energy_wh === null) return [];
  return [
    ["Energy", quantity(total.energy_wh, "Wh")],
    ["Irradiation", total.irradiation_wh_m2 !== null && quantity(total.irradiation_wh_m2, "Wh/m²")],
    ["Performance ratio", total.performance_ratio !== null && percent(total.performance_ratio)],
    ["Readings for", total.hours < 1 ? duration(3600 * total.hours) : `${Number(total.hours.toFixed(total.hours < 100 ? 1 : 0))} h`],
  ];
}

export function showPower(day, { earliest, latest }) {
  const { date } = day.total;
  byId("power-title").textContent = spanName(date, "day");
  Object.assign(byId("power-date"), { value: date, min: earliest, max: latest });
  setLink(byId("power-earlier"), date > earliest && changed({ date: daysLater(date, -1) }));
  setLink(byId("power-later"), date < latest && changed({ date: daysLater(date, 1) }));
  byId("power-totals").replaceChildren(...definitions(totalFigures(day.total)));
  byId("power-events").replaceChildren(...listed(day).map(eventItem));

  const has = (name) => day.points.some((point) => point[name] !== null);
  const lacking = ["irradiance", "temperature"].filter((name) => !has(name));
  byId("power-missing").textContent = has("watts") && lacking.length ? `No sensor gave the ${lacking.join(" or ")} on this day.` : "";
  byId("temperature-chart").hidden = !has("temperature");
  if (!has("watts")) return powerChart.clear();
  const shown = withoutTheNight(day);
  const points = brokenAtGaps(shown);
  drawPower(shown, points, has("irradiance"));
  if (has("temperature")) drawTemperature(shown, points);
}

// Adds the `range` of the charts, between the ticks that enclose all power and faults, and drops what is outside.
function withoutTheNight(day) {
  const least = NIGHT_SHARE * Math.max(...day.points.map((point) => point.watts));
  const busy = [...day.points.filter((point) => point.watts >= least), ...day.events.filter(isDanger)].map(({ at }) => at);
  const ticks = day.ticks.map(({ at }) => at);
  const range = [ticks.findLast((at) => at <= Math.min(...busy)) ?? 0, ticks.find((at) => at > Math.max(...busy)) ?? day.seconds];
  const within = (each) => range[0] <= each.at && each.at <= range[1];
  const clamped = (end) => ({ at: Math.max(range[0], Math.min(end.at, range[1])) });
  const gaps = day.gaps.map(({ start, end }) => ({ start: clamped(start), end: clamped(end) })).filter(({ start, end }) => start.at < end.at);
  return { ...day, range, gaps, points: day.points.filter(within), ticks: day.ticks.filter(within) };
}

// The events and gaps, as [kind, when, message].
function listed({ events, gaps, points }) {
  const silences = (points.length ? gaps : []).map(({ start, end }) => ({
    ...start,
    kind: "no_readings",
    message: `For ${duration(end.at - start.at)}, until ${timeOfDay(end.time)}.`,
  }));
  return [...events, ...silences].sort((a, b) => a.at - b.at).map((each) => [each.kind, timeOfDay(each.time), each.message]);
}

function brokenAtGaps({ points, gaps }) {
  const breaks = gaps.map(({ start, end }) => ({ at: (start.at + end.at) / 2, watts: null, irradiance: null, temperature: null }));
  // The last point before a gap is carried up to it, so that even a lone one has a width.
  const ends = gaps.map(({ start }) => ({ ...points.findLast((point) => point.at < start.at), at: start.at })).filter((point) => point.time);
  return [...points, ...ends, ...breaks].sort((a, b) => a.at - b.at);
}

function throughTheDay(day, points) {
  const labels = new Map(day.ticks.map((tick) => [tick.at, timeOfDay(tick.time)]));
  const splits = (plot) => {
    const step = TICK_HOURS.find((hours) => plot.width > TICK_PX * (labels.size / hours + 1)) ?? TICK_HOURS.at(-1);
    return [...labels].filter(([, clock]) => parseInt(clock, 10) % step === 0).map(([at]) => at);
  };
  return {
    x: { time: false, range: day.range },
    timeAxis: bottomAxis((at) => labels.get(at), { splits }),
    under: (plot) => day.gaps.forEach(({ start, end }) => band(plot, start.at, end.at, "--gap")),
    pointing: { describe: (index) => describePoint(day, points[index]) },
  };
}

function describePoint(day, point) {
  if (point.watts === null) return ["No readings"];
  const isNear = (at) => Math.abs(at - point.at) <= NEAR_S;
  return [
    timeOfDay(point.time),
    quantity(point.watts, "W"),
    point.irradiance !== null && irradiance(point.irradiance),
    point.temperature !== null && temperature(point.temperature),
    day.searches.some(isNear) && "Search",
    ...new Set(day.events.filter((event) => isNear(event.at)).map((event) => describe(event.kind).label)),
  ];
}

function drawPower(day, points, hasIrradiance) {
  const { x, timeAxis, under, pointing } = throughTheDay(day, points);
  const faults = day.events.filter(isDanger);
  const warnings = day.events.filter((event) => describe(event.kind).tone === "warn");
  // Left out rather than hidden: at a hidden axis, uPlot skips what is painted under the series.
  const sunAxes = hasIrradiance ? [sideAxis("", { scale: "sun", side: 1, size: RIGHT_AXIS_PX, stroke: colour("--amps"), ...NO_GRID })] : [];
  powerChart.draw(["at", "watts", "irradiance"].map((name) => points.map((point) => point[name])), {
    padding: [10, hasIrradiance ? 0 : RIGHT_AXIS_PX, 0, 0],
    scales: { x, y: { range: fromZero }, sun: { range: fromZero } },
    series: [{}, line("--watts", { fill: colour("--watts-fill") }), line("--amps", { scale: "sun", width: 1 })],
    axes: [timeAxis, sideAxis("W"), ...sunAxes],
    key: [
      ["Power", "--watts"],
      hasIrradiance && ["Irradiance, W/m²", "--amps"],
      day.searches.length && ["Search", "--ink", "upright"],
      faults.length && ["Fault or danger", "--bad", "upright"],
      warnings.length && ["Finding or warning", "--fourth", "upright"],
      day.gaps.length && ["No readings", "--gap", "area"],
    ],
    under,
    over(plot) {
      for (const at of day.searches) band(plot, at, at, "--ink", SEARCH_MARK_HEIGHT);
      for (const { at } of warnings) band(plot, at, at, "--fourth");
      for (const { at } of faults) band(plot, at, at, "--bad");
    },
    pointing,
  });
}

function drawTemperature(day, points) {
  const { x, timeAxis, under, pointing } = throughTheDay(day, points);
  temperatureChart.draw(["at", "temperature"].map((name) => points.map((point) => point[name])), {
    padding: [10, RIGHT_AXIS_PX, 0, 0],
    scales: { x },
    series: [{}, line("--heat")],
    axes: [timeAxis, sideAxis("°C", { space: 24 })],
    key: [["Module temperature", "--heat"]],
    under,
    pointing,
  });
}
