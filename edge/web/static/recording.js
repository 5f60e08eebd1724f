// Finds a stretch of time in what the camera has stored, to play or to export.

import { get, poll } from "./api.js";
import { byId, setText } from "./dom.js";
import { exportVideo } from "./export.js";
import { bytes, moment } from "./format.js";
import { openPlayer } from "./player.js";
import { state } from "./state.js";

const EVERY_MS = 30_000;
const MINUTE_MS = 60_000;
const DAY_MS = 86_400_000;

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

/** In ms, earliest first. A time in the viewer's zone has two where the clocks repeat it or skip it. */
function readingsOf(localTime) {
  const asUtcMs = +new Date(`${localTime}Z`);
  const byOffsetAt = (ms) => asUtcMs + new Date(ms).getTimezoneOffset() * MINUTE_MS;
  const candidates = [...new Set([byOffsetAt(asUtcMs - DAY_MS), byOffsetAt(asUtcMs + DAY_MS)])];
  const fitting = candidates.filter((ms) => byOffsetAt(ms) === ms);
  return (fitting.length ? fitting : candidates).sort((a, b) => a - b);
}

function chosen() {
  const readings = readingsOf(byId("from").value);
  const [earlier, later] = [readings[0], readings.at(-1)];
  const [first, last] = { both: [earlier, later], earlier: [earlier, earlier], later: [later, later] }[
    byId("reading").value
  ];
  return {
    ...stretch(new Date(first), last - first + MINUTE_MS * byId("minutes").value),
    details: last > first ? "the clocks changed then, so this takes in both readings of the time" : "",
  };
}

// One can be chosen, since both together may be more than the page exports.
function offerReadings() {
  byId("readings").hidden = readingsOf(byId("from").value).length < 2;
  byId("reading").value = "both";
}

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
  offerReadings();
  byId("from").oninput = offerReadings;
  form.onsubmit = (event) => {
    event.preventDefault();
    openPlayer(chosen());
  };
  byId("export-span").onclick = () =>
    form.reportValidity() && exportVideo(chosen().exportQuery, byId("export-span-note"));
  poll(EVERY_MS, showReach);
}
