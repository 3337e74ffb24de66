// States, kinds and quantities in plain words. A tone is a class in page.css.

export const ABSENT = "–";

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
  offline: { label: "Instrument offline", tone: "warn" },
  unresponsive: { label: "Instrument unresponsive", tone: "warn" },
  sensor: { label: "Sensor", tone: "warn" },
  reloaded: { label: "Settings reloaded" },
  history: { label: "History", tone: "warn" },
};

export function describe(kind) {
  return KINDS[kind] ?? { label: capitalized(kind.replaceAll("_", " ")) };
}

export const findingTone = (finding) => describe(finding.kind).tone ?? "warn";

export function quantity(value, unit) {
  if (value === null) return ABSENT;
  if (Math.abs(value) >= 1e6) return quantity(value / 1e6, `M${unit}`);
  if (Math.abs(value) >= (unit === "W" ? 10000 : 1000) && unit.startsWith("W")) return quantity(value / 1000, `k${unit}`);
  if (Math.abs(value) >= 1e-5 && Math.abs(value) < 0.1 && /^(A|W|Wh)$/.test(unit)) return quantity(value * 1000, `m${unit}`);
  const digits = Math.abs(value) >= 1000 ? 0 : Math.abs(value) >= 100 ? 1 : 2;
  return `${Number(value.toFixed(digits)).toFixed(digits)} ${unit}`; // twice, to be rid of "-0.00"
}

export function duration(seconds) {
  if (seconds < 90) return `${Math.max(0, Math.round(seconds))} s`;
  if (seconds < 90 * 60) return `${Math.round(seconds / 60)} min`;
  if (seconds < 48 * 3600) return `${Number((seconds / 3600).toFixed(1))} h`;
  return `${Math.round(seconds / 86400)} days`;
}

export function percent(share, digits = 1) {
  return share === null ? ABSENT : `${(100 * share).toFixed(digits)} %`;
}

export const irradiance = (value) => (value === null ? ABSENT : `${Math.round(value)} W/m²`);
export const temperature = (value) => (value === null ? ABSENT : `${value.toFixed(1)} °C`);
export const capitalized = (text) => text.charAt(0).toUpperCase() + text.slice(1);
