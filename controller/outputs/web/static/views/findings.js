// Each finding in full: since when, its likely causes, what to check, and its place on a curve.

import { Chart } from "../charts/chart.js";
import { drawCurves } from "../charts/curves.js";
import { dateAndTime } from "../dates.js";
import { byId, definitions, element } from "../dom.js";
import { load } from "../requests.js";
import { capitalized, findingTone } from "../words.js";

export async function fetchData() {
  const { findings } = await load("findings");
  return Promise.all(findings.map(async (entry) => ({ ...entry, curve: entry.curve && (await load(`curves/${entry.curve}`)) })));
}

const isPresent = (entry) => entry.active || entry.sweeps?.latest;

export function show(entries) {
  const view = byId("findings-view");
  view.replaceChildren();
  if (!entries.some(isPresent)) {
    const words = entries.length ? "Those below have ended." : "None has been raised so far.";
    view.append(element("section", [element("h2", "No finding is active"), element("p", words, "quiet")]));
  }
  for (const entry of entries) {
    const container = element("div", [], "chart", { ariaLabel: `The curve that shows ${entry.finding.title}` });
    const link = entry.curve && element("a", `Open this curve of ${dateAndTime(entry.curve.time)}`, "quiet", { href: `#curves?ids=${entry.curve.id}` });
    view.append(element("section", [words(entry), entry.curve && element("div", [container, link])], "finding"));
    if (entry.curve) draw(new Chart(container), entry);
  }
}

function words(entry) {
  const { finding, active, sweeps, earlier } = entry;
  const state = active ? "Active" : sweeps?.latest ? "On the latest sweep" : "Ended";
  const badge = element("span", state, `badge ${isPresent(entry) ? findingTone(finding) : ""}`);
  const facts = [
    ["Confidence", finding.confidence && capitalized(finding.confidence)],
    ["Likely causes", finding.causes],
    ["What to check", finding.check],
  ];
  const before = element("details", [element("summary", "Times before"), element("ul", earlier.map((each) => element("li", when(each))))], "quiet");
  const parts = [element("h2", [finding.title, badge]), element("p", when(entry), "quiet"), element("p", finding.message)];
  return element("div", [...parts, element("dl", definitions(facts)), earlier.length && before], "words");
}

function when({ active, since, until, sweeps }) {
  if (sweeps) return `On ${sweeps.showing} of the last ${sweeps.of} sweeps, from ${dateAndTime(since)} to ${dateAndTime(until)}. No scan has confirmed it.`;
  if (active) return since ? `Since ${dateAndTime(since)}` : "Its start is not in the history.";
  return `From ${dateAndTime(since)} ${until ? `to ${dateAndTime(until)}` : "until it was no longer reported"}`;
}

function draw(chart, { curve, finding }) {
  const traces = [{ curve, scale: "amps", label: "Measured", colour: "--amps" }];
  if (curve.expected) traces.push({ curve: curve.expected, scale: "amps", label: "Expected", colour: "--quiet", dashed: true });
  const onThisCurve = curve.finding_details.find((each) => each.kind === finding.kind);
  drawCurves(chart, traces, { findings: [{ ...finding, ...onThisCurve }] });
}
