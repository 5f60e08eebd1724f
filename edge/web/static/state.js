// What the page knows, and the one way in which the daemon's status is read and changed.

import { call, get } from "./api.js";
import { toast } from "./toast.js";

export const state = {
  status: null, // as api/status has it
  isOffline: false,
  hasPicture: false,
  activity: false,
  tamper: false,
  activeZones: [],
  selected: null, // the index of the zone being reshaped
};

const listeners = [];
let changes = Promise.resolve();
let changesAsked = 0;
let changesDone = 0;

export function onUpdate(listener) {
  listeners.push(listener);
  if (state.status) listener();
}

export function update(news) {
  if (Object.entries(news).every(([name, value]) => JSON.stringify(state[name]) === JSON.stringify(value)))
    return;
  Object.assign(state, news);
  for (const listener of listeners) listener();
}

export async function refresh() {
  const before = changesDone;
  const status = await get("status");
  // A reply that crossed a change would undo it on the screen.
  update(changesAsked === before ? { status, isOffline: false } : { isOffline: false });
}

/** Shows `expected` at once, and sends changes in the order in which they were made. */
export function change(method, path, body, expected = {}) {
  const number = ++changesAsked;
  const before = state.status;
  update({ status: { ...before, ...expected } });
  changes = changes.then(async () => {
    const status = await call(method, path, body).catch((refusal) => {
      toast(`Not changed. ${refusal.message}`);
      return before;
    });
    changesDone = number;
    if (number === changesAsked) update({ status });
  });
}

export function tune(news) {
  const tuning = { ...state.status.tuning, ...news };
  change("PUT", "tuning", tuning, { tuning });
}

export const zones = () => state.status.tuning.zones;

export function changeZone(index, news) {
  tune({ zones: zones().map((zone, i) => (i === index ? { ...zone, ...news } : zone)) });
}
