// A map of shade, with the date across and the time of day down.

import { Chart } from "../charts/chart.js";
import { IN_UTC, NO_GRID, UNDRAWN, axis, box, dateAxis } from "../charts/paint.js";
import { spanName } from "../dates.js";
import { byId } from "../dom.js";
import { load } from "../requests.js";
import { percent } from "../words.js";
import { RangeControls, timeline } from "./range.js";

// A column has a character for each half hour: this one, or a digit up to ALWAYS.
const NOT_SEEN = ".";
const ALWAYS = 9;
const SLOTS_AN_HOUR = 2;
const controls = new RangeControls(byId("shade-range"));
const chart = new Chart(byId("shade-chart"));
const clock = (slot) => `${String(Math.floor(slot / SLOTS_AN_HOUR)).padStart(2, "0")}:${slot % SLOTS_AN_HOUR ? "30" : "00"}`;

export const fetchData = ({ days, date }) => load("shade", { days, date });

export function show(map, { days }) {
  controls.show(map, days);
  const cells = map.shade.flatMap((marks, column) => [...marks].map((mark, slot) => ({ column, slot, mark })));
  const seen = cells.filter(({ mark }) => mark !== NOT_SEEN);
  if (seen.length) draw(map, seen);
  else chart.clear();
}

function draw(map, seen) {
  const { middles, width, scale } = timeline(map);
  const slots = seen.map(({ slot }) => slot);
  const [dawn, dusk] = [Math.min(...slots) - 1, Math.max(...slots) + 2].map((slot) => Math.max(0, Math.min(slot, 24 * SLOTS_AN_HOUR)));
  chart.draw([middles, middles.map(() => dawn)], {
    ...IN_UTC,
    scales: { x: scale, y: { range: [dawn, dusk], dir: -1 } },
    series: [{}, UNDRAWN],
    axes: [dateAxis(NO_GRID), axis(clock, { size: 48, incrs: [1, 2, 4, 6] })],
    key: [["Even light", "--even", "area"], ["At times", "--some-shade", "area"], ["Shade", "--shade", "area"]],
    over(plot) {
      for (const { column, slot, mark } of seen) {
        const cell = [[middles[column] - width / 2, middles[column] + width / 2], [slot, slot + 1]];
        box(plot, ...cell, "--even");
        if (mark > 0) box(plot, ...cell, "--shade", mark / ALWAYS);
      }
    },
    pointing: {
      rows: dusk - dawn,
      describe(column, row) {
        const slot = dawn + row;
        return [spanName(map.dates[column], map.span), `${clock(slot)} to ${clock(slot + 1)}`, inWords(map.shade[column][slot])];
      },
    },
  });
}

function inWords(mark) {
  if (mark === NOT_SEEN) return "Not looked at";
  return mark > 0 ? `Shade, about ${percent(Math.round((10 * mark) / ALWAYS) / 10, 0)} of the time` : "Even light";
}
