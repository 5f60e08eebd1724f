// Downloads an alarm or a span of time as one file to hand over.

import { get } from "./api.js";
import { element, setText } from "./dom.js";
import { bytes } from "./format.js";

export async function exportVideo(query, note) {
  try {
    const { size_bytes, key } = await get(`export?${query}`);
    const soon = `The download, about ${bytes(size_bytes)}, pauses half way while the camera joins the clips.`;
    setText(note, `${soon} Tell whoever gets it the camera’s key, by another route: ${key}`);
    element("a", { href: `api/export.zip?${query}`, download: "" }).click();
  } catch (refusal) {
    setText(note, refusal.message);
  }
}
