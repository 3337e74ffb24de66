// Builds elements. All text goes in as text nodes, so it stays text.

import { describe } from "./words.js";

const drawn = new Map();

export const byId = (id) => document.getElementById(id);

// `content` is text, an element or a list of them, in which what is false or null is left out.
export function element(tag, content = [], className = "", properties = {}) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...[content].flat().filter(Boolean));
  if (className) made.className = className;
  return made;
}

// Leaves an unchanged list alone, so that a selection survives and a screen reader does not repeat it.
export function fill(id, items, build) {
  const key = JSON.stringify(items);
  if (drawn.get(id) !== key) byId(id).replaceChildren(...items.map(build));
  drawn.set(id, key);
}

// A link with no address is shown greyed.
export function setLink(link, address) {
  if (address) link.href = address;
  else link.removeAttribute("href");
}

// The children of a <dl>, from [term, value] pairs. Those with no value are left out.
export function definitions(pairs) {
  return pairs.filter(([, value]) => value).map(([term, value]) => element("div", [element("dt", term), element("dd", value)]));
}

// The children of a <table>.
export function tableRows(headings, rows) {
  const row = (tag, cells) => element("tr", cells.map((cell) => element(tag, cell)));
  return [element("thead", row("th", headings)), element("tbody", rows.map((cells) => row("td", cells)))];
}

export function eventItem([kind, when, message]) {
  const { label, tone } = describe(kind);
  return element("li", [element("strong", label, tone), element("time", when), element("p", message)]);
}
