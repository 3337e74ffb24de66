// Power at STC, Isc, Voc, fill factor and performance ratio over time, with their uncertainty.

import { Chart } from "../charts/chart.js";
import { IN_UTC, box, colour, dateAxis, line, sideAxis, stroke } from "../charts/paint.js";
import { spanName } from "../dates.js";
import { byId, element } from "../dom.js";
import { load } from "../requests.js";
import { percent, quantity } from "../words.js";
import { RangeControls, timeline } from "./range.js";

const controls = new RangeControls(byId("trends-range"));

export const fetchData = ({ days, date }) => load("trends", { days, date });

export function show(trends, { days }) {
  controls.show(trends, days);
  byId("trends-words").replaceChildren(
    ...trends.conclusions.map((sentence) => element("p", sentence)),
    ...trends.missing.map((sentence) => element("p", sentence, "quiet")),
  );
  byId("trends-charts").replaceChildren();
  for (const series of trends.series) {
    const container = element("div", [], "chart", { ariaLabel: series.title });
    const latest = series.values.findLastIndex((value) => value !== null);
    const heading = element("h2", [series.title, element("span", `${withError(series, latest)} (${spanName(trends.dates[latest], trends.span)})`, "quiet")]);
    byId("trends-charts").append(element("section", [heading, container]));
    draw(new Chart(container), series, trends);
  }
}

function withError({ values, uncertainties, unit }, index) {
  const value = unit === "%" ? percent(values[index] / 100) : quantity(values[index], unit);
  const error = uncertainties[index];
  if (!error) return value;
  return `${value} ± ${unit === "%" ? `${error.toFixed(1)} points` : percent(error / values[index])}`;
}

function draw(chart, series, trends) {
  const { values, uncertainties, rated } = series;
  const { middles, width, scale } = timeline(trends);
  const spans = values.map((value, i) => value !== null && { x: middles[i], low: value - uncertainties[i], high: value + uncertainties[i] }).filter(Boolean);
  const heights = [...spans.flatMap(({ low, high }) => [low, high]), ...(rated ? [rated] : [])];
  chart.draw([middles, values], {
    ...IN_UTC,
    scales: { x: scale, y: { range: () => uPlot.rangeNum(Math.min(...heights), Math.max(...heights), 0.1, true) } },
    series: [{}, line("--amps", { points: { show: true, size: 5, fill: colour("--amps") } })],
    axes: [dateAxis(), sideAxis(series.unit, { size: 66 })],
    key: [[`By ${trends.span}`, "--amps"], uncertainties.some(Boolean) && ["95 % uncertainty", "--busy-ground", "area"], rated && ["Rating", "--quiet", "dashed"]],
    under(plot) {
      for (const { x, low, high } of spans) box(plot, [x - width / 2, x + width / 2], [low, high], "--busy-ground");
      if (rated) stroke(plot, scale.range.map((x) => [x, rated]), "--quiet", { dashed: true, width: 1.5 });
    },
    pointing: {
      describe: (index) => [
        spanName(trends.dates[index], trends.span),
        values[index] === null ? "No value" : withError(series, index),
        values[index] && rated && `${percent(values[index] / rated)} of the rating`,
      ],
    },
  });
}
