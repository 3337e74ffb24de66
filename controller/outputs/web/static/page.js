// Polls the daemon and fills the page in. All text goes in through textContent, so it stays text.

import { CurveChart, DayChart } from "./charts.js";
import { STATES, describe, duration, moment, quantity } from "./words.js";

const STALE_S = 4;
const TIMEOUT_MS = 5000;
const TOKEN_KEY = "pvpeak-token";

const byId = (id) => document.getElementById(id);
const curveChart = new CurveChart(byId("curve-chart"));
const dayChart = new DayChart(byId("day-chart"));
const drawn = new Map();
let status = null;
let statusAt = Date.now();
let curve = null;
let curveAt = 0;

function element(tag, content, className) {
  const made = document.createElement(tag);
  made.append(...[content].flat());
  if (className) made.className = className;
  return made;
}

// Leaves an unchanged list alone, so that a selection survives and a screen reader does not repeat it.
function fill(id, items, build) {
  const key = JSON.stringify(items);
  if (drawn.get(id) !== key) byId(id).replaceChildren(...items.map(build));
  drawn.set(id, key);
}

async function request(path, options = {}) {
  const abandon = new AbortController();
  setTimeout(() => abandon.abort(), TIMEOUT_MS);
  const response = await fetch(path, { ...options, signal: abandon.signal });
  return { code: response.status, body: await response.json() };
}

function poll(path, intervalMs, use) {
  let timer;
  let waiting = false;
  async function ask() {
    if (waiting) return;
    clearTimeout(timer);
    waiting = true;
    // A failure needs no handling here: what is shown grows old, and shows that it has.
    const answer = document.hidden ? null : await request(path).catch(() => null);
    waiting = false;
    timer = setTimeout(ask, intervalMs);
    if (answer?.code === 200) use(answer.body);
  }
  document.addEventListener("visibilitychange", ask);
  ask();
}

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
  const notices = [
    ["warn", stale?.title, stale?.detail],
    ["bad", status?.state === "fault" && "Stopped by a fault", status?.fault ?? ""],
    ["warn", status?.history_error && "History is not being stored", status?.history_error],
  ].filter(([, title]) => title);
  fill("notices", notices, ([tone, title, detail]) => element("p", [element("strong", title), detail], `notice ${tone}`));
}

function showReadings() {
  document.title = `${status.name} · pvpeak`;
  byId("name").textContent = status.name;
  byId("instrument").textContent = status.instrument ?? "";
  for (const [id, unit] of [["watts", "W"], ["volts", "V"], ["amps", "A"]]) {
    byId(id).textContent = quantity(status[id], unit);
    byId(id).classList.toggle("absent", status[id] === null);
  }
  byId("energy").textContent = quantity(status.energy_wh, "Wh");
  fill("findings", status.findings.length ? status.findings : [null], (finding) => {
    if (!finding) return element("li", "None reported.");
    const { label, tone = "warn" } = describe(finding.kind);
    return element("li", [element("strong", label), finding.message], tone);
  });
}

function showNow() {
  const stale = staleness();
  const state = stale ? { label: stale.label, tone: stale.title && "warn" } : (STATES[status.state] ?? describe(status.state));
  document.body.classList.toggle("stale", stale !== null);
  byId("state").textContent = state.label;
  byId("state").className = `badge ${state.tone ?? ""}`;
  byId("meaning").textContent = state.meaning ?? "No fresh reading.";
  byId("scan").disabled = stale !== null || status.state === "fault";
  showNotices(stale);
  if (status) showReadings();
  if (curve) {
    const age = curve.age_s === null ? "time unknown" : `${duration(curve.age_s + (Date.now() - curveAt) / 1000)} ago`;
    byId("curve-age").textContent = `${curve.partial ? "partial " : ""}${curve.kind}, ${age}`;
  }
  byId("download").hidden = !curve;
  curveChart.show(curve, stale || status.watts === null ? null : status);
}

function showLatest(latest) {
  curve = latest.curve;
  curveAt = Date.now();
  const events = latest.events.map((event) => [event.kind, moment(event.age_s), event.message]);
  fill("events", events, ([kind, when, message]) => {
    const { label, tone } = describe(kind);
    return element("li", [element("strong", label, tone), element("time", when), element("p", message)]);
  });
  showNow();
}

function showDay(points) {
  const sinceMidnight = (Date.now() - new Date().setHours(0, 0, 0, 0)) / 1000;
  const today = points.filter((point) => point.age_s <= sinceMidnight);
  byId("today").textContent = quantity(today.reduce((sum, point) => sum + point.watts * point.seconds, 0) / 3600, "Wh");
  dayChart.show(points);
}

// The token is remembered for this tab only. A browser may forbid even that.
function remembered(action) {
  try {
    return action(sessionStorage);
  } catch {
    return null;
  }
}

async function scan(token) {
  const headers = token ? { Authorization: `Bearer ${token.replace(/[^!-~]/g, "")}` } : {};
  const answer = await request("api/scan", { method: "POST", headers }).catch(() => null);
  const outcome = byId("outcome");
  byId("unlock").hidden = answer?.code !== 401;
  if (answer?.code === 401) {
    outcome.textContent = token ? "That token is wrong." : "Enter the token from [web] in the settings.";
    byId("token").focus();
  } else if (answer?.code === 202) {
    if (token) remembered((storage) => storage.setItem(TOKEN_KEY, token));
    outcome.textContent = `Scan asked for at ${moment(0)}.`;
  } else {
    outcome.textContent = answer?.body.error ?? "No answer from pvpeak.";
  }
}

byId("scan").addEventListener("click", () => scan(remembered((storage) => storage.getItem(TOKEN_KEY))));
byId("unlock").addEventListener("submit", (event) => {
  event.preventDefault();
  scan(byId("token").value);
  byId("token").value = "";
});
poll("api/status", 1000, (answer) => {
  status = answer;
  statusAt = Date.now();
  showNow();
});
poll("page/latest", 2000, showLatest);
poll("page/day", 10000, showDay);
setInterval(showNow, 1000);
