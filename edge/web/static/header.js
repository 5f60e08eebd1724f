// The camera's name, its condition in a word, and the switch that arms it.

import { byId, setText } from "./dom.js";
import { change, onUpdate, state } from "./state.js";

function condition() {
  const { armed, health } = state.status;
  if (state.isOffline) return ["Offline", "warn"];
  if (state.tamper) return ["Tampering", "bad"];
  if (state.activity) return ["Alarm", "bad"];
  if (!state.hasPicture) return ["No picture", "warn"];
  if (!health.ready) return ["Learning", "warn"];
  return armed ? ["Watching", "good"] : ["Disarmed", "note"];
}

export function startHeader() {
  const armed = byId("armed");
  armed.onchange = () => change("PUT", "armed", armed.checked, { armed: armed.checked });
  byId("accept-view").onclick = () => change("POST", "accept-view");

  onUpdate(() => {
    const [word, tone] = condition();
    document.title = `${tone === "bad" ? `${word}: ` : ""}${state.status.name} · Edgewatch`;
    setText(byId("name"), state.status.name);
    setText(byId("condition"), word);
    byId("condition").className = `pill ${tone}`;
    armed.checked = state.status.armed;
    byId("tamper").hidden = !state.tamper;
  });
}
