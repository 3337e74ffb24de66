// The curves opened from the list: their chart, key points, findings and downloads.

import { changed, offerChoices } from "../address.js";
import { Chart } from "../charts/chart.js";
import { drawCurves } from "../charts/curves.js";
import { dateAndTime } from "../dates.js";
import { byId, element, tableRows } from "../dom.js";
import { capitalized, findingTone, irradiance, percent, quantity, temperature } from "../words.js";

export const COLOURS = ["--amps", "--watts", "--third", "--fourth", "--heat"];
const KEY_POINTS = [["Pmp", "p_mp", "W"], ["Vmp", "v_mp", "V"], ["Imp", "i_mp", "A"], ["Voc", "v_oc", "V"], ["Isc", "i_sc", "A"]];
const chart = new Chart(byId("opened-chart"));

// `shown` is "amps", "watts" or "stc".
export function showOpened(curves, shown) {
  byId("opened").hidden = !curves.length;
  if (!curves.length) return;
  const [first] = curves;
  const alone = curves.length === 1;
  byId("opened-title").textContent = alone ? `${capitalized(first.kind)}, ${dateAndTime(first.time)}` : `${curves.length} curves`;
  offerChoices(byId("opened-show"), "show", shown);
  byId("opened-details").replaceChildren(...(alone ? details(first) : comparison(curves)).filter(Boolean));
  draw(curves, shown);
}

function draw(curves, shown) {
  const [first] = curves;
  const [alone, atStc] = [curves.length === 1, shown === "stc"];
  const scale = shown === "watts" ? "watts" : "amps";
  const label = (curve) => (alone ? (atStc ? "Translated to STC" : "Measured") : dateAndTime(curve.time));
  const traces = curves
    .map((curve, index) => ({ curve: atStc ? curve.at_stc : curve, scale, label: label(curve), colour: COLOURS[index] }))
    .filter((trace) => trace.curve?.volts.length);
  if (!traces.length) {
    byId("opened-chart").dataset.empty = first.has_points ? "Not translated to STC." : "Its points were thinned away. Its figures remain.";
    return chart.clear();
  }
  const reference = atStc ? curves.find((curve) => curve.rated)?.rated : alone && first.expected;
  if (reference) traces.push({ curve: reference, scale, label: atStc ? "Datasheet" : "Expected", colour: "--quiet", dashed: true });
  drawCurves(chart, traces, { findings: alone && !atStc ? first.finding_details : [] });
}

function details(curve) {
  const { stc } = curve;
  const rows = KEY_POINTS.map(([name, key, unit]) => [name, quantity(curve[key], unit), quantity(stc?.[key] ?? null, unit)]);
  rows.push(["Fill factor", percent(curve.fill_factor), percent(stc?.v_oc && stc.i_sc ? stc.p_mp / (stc.v_oc * stc.i_sc) : null)]);
  return [
    stc && element("p", [element("strong", `${percent(stc.of_rated)} of its rating`), ` at STC, ± ${percent(stc.uncertainty)}`]),
    ...curve.finding_details.map((finding) => element("p", [element("strong", finding.title), finding.message], `notice ${findingTone(finding)}`)),
    element("table", tableRows(["", "Measured", "At STC"], rows)),
    element("p", [conditions(curve), ...curve.notes].join(" "), "quiet"),
    curve.has_points && download(curve, "Download CSV", "button"),
  ];
}

function conditions(curve) {
  const facts = [
    `${curve.points} points`,
    curve.direction,
    curve.hysteresis !== null && `${percent(curve.hysteresis)} hysteresis`,
    curve.irradiance !== null && irradiance(curve.irradiance),
    curve.temperature !== null && temperature(curve.temperature),
    curve.steady !== null && (curve.steady ? "steady irradiance" : "changing irradiance"),
  ];
  const lacking = curve.has_points && !curve.expected ? " The expected curve needs the irradiance and temperature." : "";
  return `${facts.filter(Boolean).join(", ")}.${lacking}`;
}

function comparison(curves) {
  const without = (curve) => changed({ ids: curves.filter((other) => other !== curve).map(({ id }) => id).join(" ") });
  const rows = curves.map((curve) => [
    dateAndTime(curve.time),
    quantity(curve.p_mp, "W"),
    quantity(curve.stc?.p_mp ?? null, "W"),
    curve.has_points && download(curve, "CSV"),
    element("a", "×", "remove", { href: without(curve), ariaLabel: `Remove ${dateAndTime(curve.time)}` }),
  ]);
  return [element("div", element("table", tableRows(["Time", "Pmp", "At STC", "", ""], rows)), "scrolls")];
}

const download = (curve, text, className) => element("a", text, className, { href: `page/curves/${curve.id}.csv`, download: "" });
