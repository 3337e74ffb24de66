// The header and the notices above every view, and whether the readings can be trusted.

import { byId, element, fill } from "../dom.js";
import { poll } from "../requests.js";
import { STATES, describe, duration, findingTone } from "../words.js";

const STALE_S = 4;
const listeners = [];
let status = null;
let statusAt = Date.now();

// Calls `listener(status, fresh)` every second. The status is null until the first answer.
export const onStatus = (listener) => listeners.push(listener);

// Why the readings cannot be trusted, or null if they can.
function staleness() {
  const silence = (Date.now() - statusAt) / 1000;
  if (silence > STALE_S) {
    const detail = `Nothing heard for ${duration(silence)}. The array may still be live and under load.`;
    return { label: "No contact", title: "No contact with pvpeak", detail };
  }
  if (!status) return { label: "Connecting" };
  if (!status.online) {
    return { label: "Offline", title: "The instrument is not answering", detail: status.link_error ?? "" };
  }
  if (status.reading_age_s === null) return { label: "Starting" };
  if (status.reading_age_s > STALE_S + 3 * (status.period_s ?? 0)) {
    const detail = `The last one is ${duration(status.reading_age_s)} old.`;
    return { label: "Stale", title: "The readings have stopped", detail };
  }
  return null;
}

function showNotices(stale) {
  const dangers = (status?.findings ?? []).filter((finding) => findingTone(finding) === "bad");
  const notices = [
    ["warn", stale?.title, stale?.detail],
    ["bad", status?.state === "fault" && "Stopped by a fault", status?.fault],
    ...dangers.map((finding) => ["bad", describe(finding.kind).label, "Causes and what to check", "#findings"]),
    ["warn", status?.history_error && "History is not being stored", status?.history_error],
    ...(status?.warnings ?? []).map((warning) => ["warn", "Warning", warning]),
  ].filter(([, title]) => title);
  fill("notices", notices, ([tone, title, detail, href]) => element("p", [element("strong", title), href ? element("a", detail, "", { href }) : detail], `notice ${tone}`));
}

function show() {
  const stale = staleness();
  const state = stale ? { label: stale.label, tone: stale.title && "warn" } : (STATES[status.state] ?? describe(status.state));
  document.body.classList.toggle("stale", stale !== null);
  byId("state").textContent = state.label;
  byId("state").className = `badge ${state.tone ?? ""}`;
  showNotices(stale);
  if (status) {
    document.title = `${status.name} · pvpeak`;
    byId("name").textContent = status.name;
    byId("instrument").textContent = status.instrument ?? "";
  }
  for (const listener of listeners) listener(status, stale === null);
}

poll("api/status", 1000, (answer) => {
  status = answer;
  statusAt = Date.now();
  show();
});
setInterval(show, 1000);
