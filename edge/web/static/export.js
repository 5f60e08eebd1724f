// Downloads an alarm or a span of time as one file to hand over.

import { get } from "./api.js";
import { element, setText } from "./dom.js";
import { bytes } from "./format.js";

export async function exportVideo(query, note) {
  try {
    const { size_bytes } = await get(`export?${query}`);
    setText(note, `The download, about ${bytes(size_bytes)}, starts once the camera has joined the clips.`);
    element("a", { href: `api/export.zip?${query}`, download: "" }).click();
  } catch (refusal) {
    setText(note, refusal.message);
  }
}
