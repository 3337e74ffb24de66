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
import * as trends from "./views/trends.js";

// Each has `fetchData(parameters)` and `show(data, parameters)`.
const VIEWS = new Map(Object.entries({ live, energy, curves, trends, shade, findings }));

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
  byId("view-error").hidden = !failed;
  byId("view-error").textContent = failed ? data.message : "";
  for (const other of VIEWS.keys()) byId(`${other}-view`).hidden = failed || other !== name;
  if (!failed) VIEWS.get(name).show(data, parameters);
}

addEventListener("hashchange", showView);
showView();
