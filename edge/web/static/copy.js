// Uploads a copy from elsewhere, and has it compared with the camera's own clips.

import { call, sleep } from "./api.js";
import { describeResult, runCheck } from "./check.js";
import { byId, element, setText } from "./dom.js";
import { bytes } from "./format.js";
import { state } from "./state.js";

const TRIES = 4;
const RETRY_MS = 1000;

const show = (...nodes) => byId("copy-verdict").replaceChildren(...nodes);

/** A weak signal, or the limit on requests, should not cost the whole upload. */
async function sendPiece(path, piece) {
  for (let tries = 1; ; tries++) {
    try {
      return await call("PUT", path, piece);
    } catch (refusal) {
      if (tries === TRIES || ![0, 429].includes(refusal.status)) throw refusal;
      await sleep(RETRY_MS);
    }
  }
}

async function upload(file) {
  const { id, piece_bytes } = await call("POST", "copies", { name: file.name, size_bytes: file.size });
  const progress = element("progress", { max: file.size, value: 0, ariaLabel: "Sent" });
  show(element("p", {}, `Sending ${file.name}…`), progress);
  for (let offset = 0; offset < file.size; offset += piece_bytes) {
    await sendPiece(`copies/${id}/${offset}`, file.slice(offset, offset + piece_bytes));
    progress.value = offset + piece_bytes;
  }
  return `copies/${id}`;
}

async function check(file) {
  try {
    const path = await upload(file);
    show(...describeResult({ running: true }));
    show(element("small", {}, file.name), ...describeResult(await runCheck(path), path));
  } catch (refusal) {
    show(...describeResult({ error: refusal.message }));
  }
}

export function startCopy() {
  const [input, button] = [byId("copy-file"), byId("choose-copy")];
  setText(byId("copy-limit"), bytes(state.status.max_copy_bytes));
  button.onclick = () => button.ariaDisabled !== "true" && input.click();
  input.onchange = async () => {
    if (!input.files.length) return;
    button.ariaDisabled = true;
    await check(input.files[0]);
    button.ariaDisabled = false;
    input.value = ""; // or the same file could not be chosen again
  };
}
