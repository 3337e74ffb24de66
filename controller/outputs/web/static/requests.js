// Talks to the daemon.

const TIMEOUT_MS = 5000;
const VIEW_TIMEOUT_MS = 30000; // a view may have to wait for the disk

export async function request(path, options = {}, timeoutMs = TIMEOUT_MS) {
  const abandon = new AbortController();
  setTimeout(() => abandon.abort(), timeoutMs);
  const response = await fetch(path, { ...options, signal: abandon.signal });
  return { code: response.status, body: await response.json() };
}

export class NoAnswer extends Error {}

// A view's data. Parameters that are undefined are left out.
export async function load(path, parameters = {}) {
  const query = new URLSearchParams(Object.entries(parameters).filter(([, value]) => value));
  const answer = await request(`page/${path}?${query}`, {}, VIEW_TIMEOUT_MS).catch(() => null);
  if (answer?.code !== 200) throw new NoAnswer(answer?.body.error ?? "No answer from pvpeak.");
  return answer.body;
}

// Asks again and again, while the page is in sight and `wanted` says so.
export function poll(path, intervalMs, use, wanted = () => true) {
  let timer;
  let waiting = false;
  async function ask() {
    if (waiting) return;
    clearTimeout(timer);
    waiting = true;
    // A failure needs no handling here: what is shown grows old, and shows that it has.
    const answer = document.hidden || !wanted() ? null : await request(path).catch(() => null);
    waiting = false;
    timer = setTimeout(ask, intervalMs);
    if (answer?.code === 200) use(answer.body);
  }
  document.addEventListener("visibilitychange", ask);
  addEventListener("hashchange", ask);
  ask();
}
