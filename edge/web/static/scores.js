// Each detector's recent scores against its threshold.

import { byId, element, resize, setText, shape } from "./dom.js";
import { capitalised } from "./format.js";

const WINDOW_S = 30;
const GAP_S = 5; // a line across a longer gap would claim a calm that nobody saw
const LOOKS_FOR = {
  motion: "Something moves",
  codebook: "Something unusual",
  tamper: "The view is spoilt",
  scene: "The scene changes",
  cut: "The picture jumps",
};

const pasts = new Map();
let shownS = 0;

/** From 1 at the foot to 0 at the top. The threshold is half way up, and no score leaves the chart. */
function level(value, threshold) {
  if (value === null) return 0; // JSON's infinity
  return value > 0 && threshold !== null ? Math.max(threshold, 0) / (value + Math.max(threshold, 0)) : 1;
}

function figure(value) {
  if (value === null) return "∞";
  const size = Math.abs(value);
  return size >= 1e4 ? value.toExponential(0) : value.toFixed(size < 10 ? 2 : size < 100 ? 1 : 0);
}

function makeRow() {
  const chart = shape(
    "svg",
    { viewBox: `${-WINDOW_S} -0.06 ${WINDOW_S} 1.12`, preserveAspectRatio: "none", "aria-hidden": true },
    shape("polygon"),
    shape("line", { x1: -WINDOW_S, x2: 0, y1: 0.5, y2: 0.5 }),
    shape("polyline"),
  );
  const pair = (className) => element("span", { className }, element("b"), element("small"));
  return element("li", {}, pair("detector"), chart, pair("reading"));
}

export function showScores(scores) {
  const nowS = performance.now() / 1000;
  if (nowS - shownS > GAP_S) pasts.clear();
  shownS = nowS;
  const rank = ([name]) => Object.keys(LOOKS_FOR).indexOf(name);
  const entries = Object.entries(scores).sort((a, b) => rank(a) - rank(b));
  const rows = resize(byId("scores"), entries.length, makeRow);
  entries.forEach(([name, [value, threshold]], index) => {
    const past = (pasts.get(name) ?? []).filter(([timeS]) => timeS > nowS - WINDOW_S);
    past.push([nowS, level(value, threshold)]);
    pasts.set(name, past);

    const row = rows[index];
    const texts = [
      capitalised(name),
      LOOKS_FOR[name] ?? "",
      figure(value),
      `of ${+figure(threshold) || "–"}`,
    ];
    row.querySelectorAll("b, small").forEach((node, i) => setText(node, texts[i]));
    row.classList.toggle("over", level(value, threshold) <= 0.5);
    const points = past.map(([timeS, y]) => `${(timeS - nowS).toFixed(2)},${y.toFixed(3)}`).join(" ");
    row.querySelector("polyline").setAttribute("points", points);
    row.querySelector("polygon").setAttribute("points", `${past[0][0] - nowS},1 ${points} 0,1`);
  });
}
