// The list of stored curves, and those opened from it.

import { changed, go } from "../address.js";
import { dateAndTime } from "../dates.js";
import { byId, element, setLink, tableRows } from "../dom.js";
import { load } from "../requests.js";
import { ABSENT, describe, irradiance, percent, quantity, temperature } from "../words.js";
import { COLOURS, showOpened } from "./opened.js";

const HEADINGS = ["Time", "Pmp", "At STC", "Findings", "Voc", "Isc", "Fill factor", "Irradiance", "Module", "Kind"];

byId("curves-date").addEventListener("change", (event) => go({ date: event.target.value, before: null }));

// With no `ids`, the first of the list is opened. Those chosen stay open at any date, to overlay June on December.
export async function fetchData({ date, before, ids }) {
  const list = await load("curves", { date, before });
  const wanted = ids?.split(" ").slice(-COLOURS.length) ?? list.curves.slice(0, 1).map((curve) => curve.id);
  return { list, opened: await Promise.all(wanted.map((id) => load(`curves/${Number(id)}`))) };
}

export function show({ list, opened }, { date = "", before, show: shown = "amps" }) {
  const { curves, more } = list;
  const ids = opened.map((curve) => curve.id);
  const focused = document.activeElement.id;
  byId("curves-date").value = date;
  byId("curves-hint").textContent = curves.length
    ? `Open a curve by its time, or tick up to ${COLOURS.length} to overlay them.`
    : "No curve is stored for this time. A scan or a sweep takes one.";
  byId("curves-table").replaceChildren(...(curves.length ? table(curves, ids) : []));
  if (focused) byId(focused)?.focus({ preventScroll: true });
  setLink(byId("curves-newest"), (date || before) && changed({ date: null, before: null }));
  setLink(byId("curves-older"), more && changed({ before: curves.at(-1).id, ids: ids.join(" ") }));
  showOpened(opened, shown);
}

// Without the columns that hold nothing, as when there are no sensors.
function table(curves, ids) {
  const rows = curves.map((curve) => cells(curve, ids));
  const filled = HEADINGS.map((_, column) => rows.some((row) => row[column] && row[column] !== ABSENT));
  const kept = (row) => row.filter((_, column) => filled[column]);
  return tableRows(kept(HEADINGS), rows.map(kept));
}

function cells(curve, ids) {
  const when = dateAndTime(curve.time);
  const box = element("input", [], "", { type: "checkbox", id: `overlay-${curve.id}`, checked: ids.includes(curve.id), ariaLabel: `Overlay ${when}` });
  box.disabled = box.checked && ids.length === 1;
  box.addEventListener("change", () => go({ ids: (box.checked ? [...ids, curve.id] : ids.filter((id) => id !== curve.id)).join(" ") }));
  const link = element("a", when, "", { id: `open-${curve.id}`, href: changed({ ids: curve.id }) });
  link.addEventListener("click", () => byId("opened").scrollIntoView());
  return [
    [element("label", box), link],
    quantity(curve.p_mp, "W"),
    quantity(curve.stc?.p_mp ?? null, "W"),
    curve.findings.map((kind) => describe(kind).label).join(", "),
    quantity(curve.v_oc, "V"),
    quantity(curve.i_sc, "A"),
    percent(curve.fill_factor),
    irradiance(curve.irradiance),
    temperature(curve.temperature),
    `${curve.partial ? "partial " : ""}${curve.kind}`,
  ];
}
