// A short message at the foot of the window.

import { byId, element } from "./dom.js";

const SHOWN_MS = 8000;
let timer;

export function toast(message, undo) {
  const clear = () => byId("toast").replaceChildren();
  byId("toast").replaceChildren(element("span", {}, message));
  if (undo)
    byId("toast").append(
      element(
        "button",
        {
          onclick: () => {
            clear();
            undo();
          },
        },
        "Undo",
      ),
    );
  clearTimeout(timer);
  timer = setTimeout(clear, SHOWN_MS);
}
