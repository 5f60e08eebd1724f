// Finds a stretch of time in what the camera has stored, to play or to export.

import { get, poll } from "./api.js";
import { byId, setText } from "./dom.js";
import { exportVideo } from "./export.js";
import { bytes, moment } from "./format.js";
import { openPlayer } from "./player.js";
import { state } from "./state.js";

const EVERY_MS = 30_000;
const MINUTE_MS = 60_000;

/** What the player needs, to show this stretch. */
export function stretch(from, lengthMs) {
  const to = new Date(+from + lengthMs);
  const isRecent = Date.now() - to < 2 * MINUTE_MS;
  const query = new URLSearchParams({ from: from.toISOString(), to: to.toISOString() });
  return {
    title: "Recording",
    time: `${moment(from)} to ${moment(to)}`,
    hasClips: true,
    findClips: () => get(`recording?${query}`),
    from,
    exportQuery: query,
    absence: `The camera has no video of that time.${isRecent ? " The last minute may not be stored yet." : ""}`,
  };
}

// The field's time is in the viewer's own zone.
const chosen = () => stretch(new Date(byId("from").value), MINUTE_MS * byId("minutes").value);

async function showReach() {
  const kept = await get("all-day").catch(() => null);
  const reach = kept ? ` It goes back to ${moment(new Date(kept.since))}, in ${bytes(kept.size_bytes)}.` : "";
  const words = state.status.records_all_day
    ? "The camera records all day."
    : "All-day recording is off, so only alarms are recorded.";
  setText(byId("reach"), words + reach);
}

export function startRecording() {
  const { form } = byId("from");
  const earlier = new Date(Date.now() - 5 * MINUTE_MS);
  byId("from").value = new Date(earlier - earlier.getTimezoneOffset() * MINUTE_MS).toISOString().slice(0, 16);
  form.onsubmit = (event) => {
    event.preventDefault();
    openPlayer(chosen());
  };
  byId("export-span").onclick = () =>
    form.reportValidity() && exportVideo(chosen().exportQuery, byId("export-span-note"));
  poll(EVERY_MS, showReach);
}
