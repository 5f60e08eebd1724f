// Plays an event's clips one after another, and offers each for download and for a check.

import { sleep } from "./api.js";
import { offerCheck } from "./check.js";
import { byId, element, resize, setText } from "./dom.js";

const CLIPS_EVERY_MS = 3000;

const dialog = byId("player");
const video = byId("video");
let session = null; // while open: the clips, and which of them is shown

const note = (text) => setText(byId("player-note"), text);

function showParts() {
  const makePart = (index) => element("button", { onclick: () => play(index) }, `Part ${index + 1}`);
  const parts = resize(byId("parts"), session.clips.length, makePart);
  parts.forEach((part, index) => (part.ariaCurrent = session.clips[index].id === session.shownId));
  byId("parts").hidden = parts.length < 2;
}

function play(index) {
  const { id } = session.clips[index];
  Object.assign(session, { shownId: id, staysHere: false });
  byId("download-clip").href = video.src = `clips/${id}.mp4`;
  byId("download-seal").href = `clips/${id}.seal`;
  byId("clip").hidden = false;
  offerCheck(id);
  showParts();
  note("");
  video.play().catch(() => {}); // a browser may insist on a tap, and the controls are there for that
}

export async function openPlayer({ title, time, details, hasClips, findClips }) {
  const own = (session = { clips: [], shownId: null });
  setText(byId("player-title"), title);
  setText(byId("player-details"), [time, details].filter(Boolean).join(" · "));
  note(hasClips ? "" : "Only alarms are recorded, and only while the camera is armed.");
  byId("clip").hidden = true;
  dialog.showModal();
  // An event that is still going on gains clips.
  while (hasClips && session === own) {
    const clips = await findClips().catch((refusal) => note(refusal.message));
    if (clips && session === own) {
      own.clips = clips;
      if (own.shownId) showParts();
      else if (clips.length) play(0);
      else note("There is no clip: it is still being recorded, or has been deleted to make room.");
    }
    await sleep(CLIPS_EVERY_MS);
  }
}

// A verdict is of one clip, so the player must not move on from under it.
byId("check").addEventListener("click", () => (session.staysHere = true));

video.onended = () => {
  const next = session.clips.findIndex((clip) => clip.id === session.shownId) + 1;
  if (next < session.clips.length && !session.staysHere) play(next);
};
video.onerror = () => note("The clip does not play here. If the camera sends H.265, download it instead.");
dialog.onclose = () => {
  if (dialog.open) return; // opened again before this event came
  session = null;
  video.removeAttribute("src");
  video.load(); // ends the download
};
