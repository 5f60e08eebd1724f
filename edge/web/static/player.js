// Plays clips one after another, and offers each for download and for a check, and all for export.

import { sleep } from "./api.js";
import { offerCheck } from "./check.js";
import { byId, element, resize, setText } from "./dom.js";
import { exportVideo } from "./export.js";
import { clockTime } from "./format.js";

const CLIPS_EVERY_MS = 3000;
const NO_CLIP = "There is no clip: it is still being recorded, or has been deleted to make room.";

const dialog = byId("player");
const video = byId("video");
let session = null; // while open: the clips, and which of them is shown

const note = (text) => setText(byId("player-note"), text);

function showParts() {
  const makePart = (index) => element("button", { onclick: () => play(index) });
  const parts = resize(byId("parts"), session.clips.length, makePart);
  session.clips.forEach((clip, index) => {
    setText(parts[index], clockTime(new Date(clip.start_time)));
    parts[index].ariaCurrent = clip.id === session.shownId;
  });
  byId("parts").hidden = parts.length < 2;
}

/** From the moment `from`, if the clip has it. */
function play(index, from) {
  const { id, start_time } = session.clips[index];
  const intoS = from ? (from - new Date(start_time)) / 1000 : 0;
  Object.assign(session, { shownId: id, staysHere: false });
  video.src = `clips/${id}.mp4${intoS > 0 ? `#t=${intoS}` : ""}`;
  byId("download-clip").href = `clips/${id}.mp4`;
  byId("download-seal").href = `clips/${id}.seal`;
  byId("clip").hidden = false;
  offerCheck(id);
  showParts();
  byId("parts").children[index].scrollIntoView({ block: "nearest", inline: "nearest" });
  note(intoS < -1 ? `Nothing was recorded until ${clockTime(new Date(start_time))}.` : "");
  video.play().catch(() => {}); // a browser may insist on a tap, and the controls are there for that
}

export async function openPlayer({ title, time, details, hasClips, findClips, from, exportQuery, absence }) {
  const own = (session = { clips: [], shownId: null });
  setText(byId("player-title"), title);
  setText(byId("player-details"), [time, details].filter(Boolean).join(" · "));
  note(hasClips ? "" : "Only alarms are recorded, and only while the camera is armed.");
  byId("clip").hidden = true;
  byId("export").hidden = !exportQuery;
  byId("export").onclick = () => exportVideo(exportQuery, byId("export-note"));
  setText(byId("export-note"), "");
  if (!dialog.open) dialog.showModal();
  // An event that is still going on gains clips.
  while (hasClips && session === own) {
    const clips = await findClips().catch((refusal) => note(refusal.message));
    if (clips && session === own) {
      own.clips = clips;
      if (own.shownId) showParts();
      else if (clips.length) play(0, from);
      else note(absence ?? NO_CLIP);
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
