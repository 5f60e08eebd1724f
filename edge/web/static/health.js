// Health at a glance.

import { byId, element, resize, setText } from "./dom.js";
import { bytes, capitalised, duration } from "./format.js";
import { onUpdate, state } from "./state.js";

function figures({ health, has_broker }) {
  return [
    ["Camera", `${Math.round(health.fps)} fps`],
    ["Analysed", `${Math.round(health.analysed_fps)} fps`],
    ["Lag", `${Math.round(health.lag_s * 1000)} ms`],
    ["Broker", has_broker ? (health.connected ? "Connected" : "Away") : "None"],
    ["Still to send", `${health.backlog_events + health.backlog_clips}`],
    ["Running for", duration(health.uptime_s)],
    ["Clips", `${health.clips} · ${bytes(health.clips_bytes)}`],
    ["Disk free", bytes(health.disk_free_bytes)],
    ["Memory", bytes(health.memory_bytes)],
    ...Object.entries(health.lost).map(([what, count]) => [`Lost: ${what.replaceAll("_", " ")}`, `${count}`]),
  ];
}

function summary(problemCount) {
  if (state.isOffline) return ["Last known", "warn"];
  if (problemCount) return [problemCount === 1 ? "1 problem" : `${problemCount} problems`, "warn"];
  return ["All is well", "good"];
}

export function startHealth() {
  onUpdate(() => {
    const { health } = state.status;
    const problems = Object.entries(health.problems).map(([part, cause]) => `${capitalised(part)}: ${cause}`);
    resize(byId("problems"), problems.length, () => element("li")).forEach((item, i) =>
      setText(item, problems[i]),
    );

    const [words, tone] = summary(problems.length);
    setText(byId("health-summary"), words);
    byId("health-summary").className = `pill ${tone}`;

    const pairs = figures(state.status);
    resize(byId("figures"), pairs.length, () => element("div", {}, element("dt"), element("dd"))).forEach(
      (cell, i) => {
        setText(cell.firstChild, pairs[i][0]);
        setText(cell.lastChild, pairs[i][1]);
      },
    );
    setText(byId("version"), `Edgewatch ${health.version}`);
  });
}
