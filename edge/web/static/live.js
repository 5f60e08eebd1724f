// Fetches the live view, and hands it to the picture and the scores.

import { get, poll, sleep } from "./api.js";
import { byId, setText } from "./dom.js";
import { paint } from "./picture.js";
import { reasonFor } from "./reason.js";
import { showScores } from "./scores.js";
import { state, update } from "./state.js";

const EVERY_MS = 200;
const RETRY_MS = 2000;

const viewer = Math.random().toString(36).slice(2);
let stamp = "";

function veil(message) {
  setText(byId("veil"), message);
  byId("veil").hidden = !message;
}

async function turn() {
  let view;
  try {
    view = await get(`live?viewer=${viewer}&has=${stamp}`);
  } catch (refusal) {
    veil(refusal.message);
    update({ hasPicture: false, activity: false, tamper: false, activeZones: [] });
    return sleep(RETRY_MS);
  }
  const { frame, activity, tamper, is_fresh: hasPicture } = view;
  if (frame) {
    await paint(frame, activity);
    showScores(frame.scores);
    setText(byId("reason"), reasonFor(frame, activity, state.status.armed));
    stamp = view.stamp;
  }
  veil(hasPicture ? "" : stamp ? "The camera has stopped sending pictures." : "Waiting for the camera…");
  update({ activity, tamper, hasPicture, activeZones: activity ? (frame?.zones ?? state.activeZones) : [] });
}

export const startLive = () => poll(EVERY_MS, turn);
