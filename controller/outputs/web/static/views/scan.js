// The page's one command, and the token that it may need.

import { moment } from "../dates.js";
import { byId } from "../dom.js";
import { request } from "../requests.js";

const TOKEN_KEY = "pvpeak-token";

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
