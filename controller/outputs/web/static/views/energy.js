// Energy by day, month or year, above the chosen day's power.

import { changed, go, offerChoices } from "../address.js";
import { Chart } from "../charts/chart.js";
import { NO_GRID, bottomAxis, colour, fromZero, sideAxis } from "../charts/paint.js";
import { daysLater, formatDate, monthsLater, spanName } from "../dates.js";
import { byId, definitions, setLink } from "../dom.js";
import { load } from "../requests.js";
import { showPower, totalFigures } from "./power.js";
import { quantity } from "../words.js";

const BY = {
  day: { whole: "month", months: 1, tick: { day: "numeric" }, opens: "day" },
  month: { whole: "year", months: 12, tick: { month: "short" }, opens: "day" },
  year: { tick: { year: "numeric" }, opens: "month" },
};
const chart = new Chart(byId("energy-chart"));

export function fetchData({ by, date }) {
  return Promise.all([load("energy", { by, date }), load("power", { date })]);
}

export function show([energy, power], { by = "day" }) {
  const { whole, months } = BY[by];
  const first = energy.bars[0].date;
  const stored = (date) => [energy.earliest, date, energy.latest].sort()[1];
  const next = whole && monthsLater(first, months);
  byId("energy-title").textContent = whole ? spanName(first, whole) : "All years";
  setLink(byId("energy-earlier"), whole && first > energy.earliest && changed({ date: stored(daysLater(first, -1)) }));
  setLink(byId("energy-later"), whole && next <= energy.latest && changed({ date: stored(next) }));
  offerChoices(byId("energy-by"), "by", by);

  const best = energy.bars.reduce((one, other) => (other.energy_wh > one.energy_wh ? other : one));
  const figures = [...totalFigures(energy.total), [`Best ${by}`, best.energy_wh && quantity(best.energy_wh, "Wh")]];
  byId("energy-totals").replaceChildren(...definitions(figures));
  if (energy.total.energy_wh === null) chart.clear();
  else drawBars(energy, by, (index) => go({ by: BY[by].opens, date: by === "day" ? energy.bars[index].date : stored(energy.bars[index].date) }));
  showPower(power, energy);
}

function drawBars({ bars, date }, by, open) {
  const chosen = bars.findLastIndex((bar) => bar.date <= date);
  const heights = (isChosen) => bars.map((bar, index) => ((index === chosen) === isChosen ? bar.energy_wh : null));
  const filled = (name) => ({ fill: colour(name), width: 0, points: { show: false }, paths: uPlot.paths.bars({ size: [0.75, 64] }) });
  const tick = (index) => (bars[index] ? formatDate(bars[index].date, BY[by].tick) : "");
  chart.draw([bars.map((_, index) => index), heights(false), heights(true)], {
    scales: { x: { time: false, range: [-0.5, bars.length - 0.5] }, y: { range: fromZero } },
    series: [{}, filled("--watts"), filled(by === "day" ? "--ink" : "--watts")],
    axes: [bottomAxis(tick, { incrs: [1, 2, 3, 5, 10], space: by === "day" ? 24 : 40, ...NO_GRID }), sideAxis("Wh", { size: 66 })],
    key: [["Energy", "--watts", "area"], by === "day" && ["The day shown below", "--ink", "area"]],
    pointing: {
      open,
      describe(index) {
        const lines = totalFigures(bars[index]).filter(([, value]) => value).map((pair) => pair.join(": "));
        return [spanName(bars[index].date, by), ...(lines.length ? lines : ["No readings"])];
      },
    },
  });
}
