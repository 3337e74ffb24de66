// States, kinds and quantities in plain words. A tone is a class in page.css.

export const STATES = {
  idle: { label: "Idle", meaning: "Waiting for light." },
  tracking: { label: "Tracking", tone: "good", meaning: "Following the peak." },
  suspect: { label: "Checking", tone: "busy", meaning: "Something changed: shade or cloud?" },
  searching: { label: "Searching", tone: "busy", meaning: "Looking for the highest peak." },
  scanning: { label: "Scanning", tone: "busy", meaning: "Measuring the curve." },
  fault: { label: "Fault", tone: "bad", meaning: "Stopped until someone runs pvpeak reset." },
};

const KINDS = {
  shade: { label: "Shade" },
  shade_cleared: { label: "Shade gone" },
  search_done: { label: "Search" },
  scan_done: { label: "Scan" },
  sweep_done: { label: "Sweep" },
  hotspot_risk: { label: "Hotspot risk", tone: "bad" },
  short_circuit: { label: "Short circuit", tone: "bad" },
  fault: { label: "Fault", tone: "bad" },
  finding: { label: "Finding", tone: "warn" },
  finding_cleared: { label: "Finding cleared", tone: "good" },
  online: { label: "Connected" },
  offline: { label: "Instrument away", tone: "warn" },
  reloaded: { label: "Settings reloaded" },
  history: { label: "History", tone: "warn" },
  steps: { label: "Steps in the curve" },
  round_knee: { label: "Rounded knee" },
  series_resistance: { label: "High series resistance" },
  shunt: { label: "Leakage (low shunt resistance)" },
};

export function describe(kind) {
  const words = kind.replaceAll("_", " ");
  return KINDS[kind] ?? { label: words.charAt(0).toUpperCase() + words.slice(1) };
}

export function quantity(value, unit) {
  if (value === null) return "–";
  if (Math.abs(value) >= 1e6) return quantity(value / 1e6, `M${unit}`);
  if (Math.abs(value) >= 1000 && unit.startsWith("W")) return quantity(value / 1000, `k${unit}`);
  const digits = Math.abs(value) >= 100 ? 1 : 2;
  return `${Number(value.toFixed(digits)).toFixed(digits)} ${unit}`; // twice, to be rid of "-0.00"
}

export function duration(seconds) {
  if (seconds < 90) return `${Math.max(0, Math.round(seconds))} s`;
  if (seconds < 90 * 60) return `${Math.round(seconds / 60)} min`;
  if (seconds < 48 * 3600) return `${Math.round(seconds / 3600)} h`;
  return `${Math.round(seconds / 86400)} days`;
}

export function clockTime(date) {
  return date.toLocaleTimeString([], { hour: "2-digit", minute: "2-digit", hourCycle: "h23" });
}

export function moment(ageSeconds) {
  if (ageSeconds === null) return "time unknown";
  const date = new Date(Date.now() - ageSeconds * 1000);
  if (date.toDateString() === new Date().toDateString()) return clockTime(date);
  return `${date.toLocaleDateString([], { day: "numeric", month: "short" })} ${clockTime(date)}`;
}
