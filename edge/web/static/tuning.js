// The sensitivity, and the page's choices as YAML.

import { byId, setText } from "./dom.js";
import { change, onUpdate, state, tune, update } from "./state.js";
import { toast } from "./toast.js";

async function copy() {
  getSelection().selectAllChildren(byId("yaml"));
  // Over plain HTTP there is no clipboard object, and the old way is the only one.
  const isCopied = await navigator.clipboard?.writeText(state.status.yaml).then(
    () => true,
    () => false,
  );
  toast(isCopied || document.execCommand("copy") ? "Copied." : "Selected; copy it from the menu.");
}

function revert() {
  const { tuning } = state.status;
  update({ selected: null });
  change("DELETE", "tuning");
  toast("The settings file applies again.", () => tune(tuning));
}

export function startTuning() {
  const slider = byId("sensitivity");
  const showValue = (value) => setText(byId("sensitivity-value"), value.toFixed(2));
  let isSliding = false;
  slider.oninput = () => {
    isSliding = true;
    showValue(slider.valueAsNumber);
  };
  slider.onchange = () => {
    isSliding = false;
    tune({ sensitivity: slider.valueAsNumber });
  };
  slider.onblur = () => (isSliding = false); // one that comes back to where it began sends no change
  byId("copy").onclick = copy;
  byId("revert").onclick = revert;

  onUpdate(() => {
    const { tuning, yaml, differs_from_file } = state.status;
    if (!isSliding) showValue((slider.value = tuning.sensitivity));
    setText(byId("yaml"), yaml);
    byId("revert").hidden = !differs_from_file;
  });
}
