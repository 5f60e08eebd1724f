// Runs the forgery check on the clip in the player, and shows the verdict.

import { call, get, sleep } from "./api.js";
import { byId, element } from "./dom.js";
import { capitalised } from "./format.js";

const ASK_EVERY_MS = 500;
const TONES = { authentic: "good", consistent: "good", forged: "bad" };

const results = new Map();
let shownId = null;

function describe(result) {
  if (result.running) return [element("p", {}, "Checking… The camera keeps watching meanwhile.")];
  if (result.error)
    return [element("b", { className: "warn" }, "Not checked"), element("p", {}, result.error)];
  return [
    element("b", { className: TONES[result.verdict] ?? "warn" }, capitalised(result.verdict)),
    element("p", {}, result.summary),
    element("a", { href: `api/clips/${shownId}/report`, target: "_blank" }, "Open the report"),
  ];
}

function render() {
  const result = results.get(shownId);
  byId("check").ariaDisabled = !!result?.running; // `disabled` would drop the focus
  byId("verdict").replaceChildren(...(result ? describe(result) : []));
}

async function check(clipId) {
  if (results.get(clipId)?.running) return;
  results.set(clipId, { running: true });
  render();
  const path = `clips/${clipId}/check`;
  let result;
  try {
    for (result = await call("POST", path); result.running; result = await get(path))
      await sleep(ASK_EVERY_MS);
  } catch (refusal) {
    result = { error: refusal.message };
  }
  results.set(clipId, result);
  render();
}

export function offerCheck(clipId) {
  shownId = clipId;
  byId("check").onclick = () => check(clipId);
  render();
}
