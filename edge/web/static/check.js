// Runs the forgery check on the clip in the player, and shows the verdict.

import { call, get, sleep } from "./api.js";
import { byId, element } from "./dom.js";
import { capitalised } from "./format.js";

const ASK_EVERY_MS = 500;
const TONES = { authentic: "good", consistent: "good", forged: "bad" };

const results = new Map();
let shownId = null;

export function describeResult(result, path) {
  if (result.running) return [element("p", {}, "Checking… The camera keeps watching meanwhile.")];
  if (result.error)
    return [element("b", { className: "warn" }, "Not checked"), element("p", {}, result.error)];
  return [
    element("b", { className: TONES[result.verdict] ?? "warn" }, capitalised(result.verdict)),
    element("p", {}, result.summary),
    element("a", { href: `api/${path}/report`, target: "_blank" }, "Open the report"),
  ];
}

function render() {
  const result = results.get(shownId);
  byId("check").ariaDisabled = !!result?.running; // `disabled` would drop the focus
  byId("verdict").replaceChildren(...(result ? describeResult(result, `clips/${shownId}`) : []));
}

/** `path` names a clip or a copy. */
export async function runCheck(path) {
  let result = await call("POST", `${path}/check`);
  while (result.running) {
    await sleep(ASK_EVERY_MS);
    result = await get(`${path}/check`);
  }
  return result;
}

async function check(clipId) {
  if (results.get(clipId)?.running) return;
  results.set(clipId, { running: true });
  render();
  results.set(clipId, await runCheck(`clips/${clipId}`).catch((refusal) => ({ error: refusal.message })));
  render();
}

export function offerCheck(clipId) {
  shownId = clipId;
  byId("check").onclick = () => check(clipId);
  render();
}
