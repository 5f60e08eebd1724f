// Logs in if need be, then starts each part of the page.

import { poll, sleep } from "./api.js";
import { startCopy } from "./copy.js";
import { byId } from "./dom.js";
import { startEvents } from "./events.js";
import { startHeader } from "./header.js";
import { startHealth } from "./health.js";
import { startLive } from "./live.js";
import { logIn, startLogOut } from "./login.js";
import { startRecording } from "./recording.js";
import { refresh, state, update } from "./state.js";
import { toast } from "./toast.js";
import { startTuning } from "./tuning.js";
import { startZoneEditor } from "./zone-editor.js";
import { startZoneList } from "./zone-list.js";

const STATUS_EVERY_MS = 2000;

while (!state.status) {
  await refresh().catch((refusal) => {
    if (refusal.status === 401) return logIn();
    toast(refusal.message);
    return sleep(STATUS_EVERY_MS);
  });
}

startHeader();
startLive();
startZoneEditor();
startZoneList();
startTuning();
startEvents();
startRecording();
startCopy();
startHealth();
startLogOut();
byId("app").hidden = false;

poll(STATUS_EVERY_MS, () =>
  refresh().catch((refusal) => (refusal.status === 401 ? location.reload() : update({ isOffline: true }))),
);
