// Shows the view that the address names.

import { current } from "./address.js";
import { byId } from "./dom.js";
import { NoAnswer } from "./requests.js";
import * as curves from "./views/curves.js";
import * as energy from "./views/energy.js";
import * as findings from "./views/findings.js";
import * as live from "./views/live.js";
import "./views/scan.js";
import * as shade from "./views/shade.js";
import { onStatus } from "./views/status.js";
import * as trends from "./views/trends.js";

// Each has `fetchData(parameters)` and `show(data, parameters)`.
const VIEWS = new Map(Object.entries({ live, energy, curves, trends, shade, findings }));
const CATCHING_UP = "Older days are still being summarized, and are missing here. Look again in a few minutes.";

async function showView() {
  const address = location.hash;
  const { view: asked, parameters } = current();
  const name = VIEWS.has(asked) ? asked : "live";
  for (const link of document.querySelectorAll("nav a")) link.ariaCurrent = link.hash === `#${name}` ? "page" : null;
  const data = await VIEWS.get(name).fetchData(parameters).catch((error) => {
    if (error instanceof NoAnswer) return error;
    throw error;
  });
  if (location.hash !== address) return; // the visitor has moved on
  const failed = data instanceof NoAnswer;
  const trouble = failed ? data.message : [data].flat().some((answer) => answer?.catching_up) ? CATCHING_UP : "";
  Object.assign(byId("view-error"), { hidden: !trouble, textContent: trouble });
  for (const other of VIEWS.keys()) byId(`${other}-view`).hidden = failed || other !== name;
  if (!failed) VIEWS.get(name).show(data, parameters);
}

let activeKinds = null;
onStatus((status) => {
  const [before, now] = [activeKinds, status?.findings.map((finding) => finding.kind).join() ?? null];
  activeKinds = now;
  if (before !== null && before !== now && current().view === "findings") showView();
});
addEventListener("hashchange", showView);
document.addEventListener("visibilitychange", () => document.hidden || showView());
showView();
