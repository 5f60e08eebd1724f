// The zones as a list: name, mode, reshape and remove.

import { byId, element, resize, setText } from "./dom.js";
import { changeZone, onUpdate, state, tune, update, zones } from "./state.js";
import { toast } from "./toast.js";

function remove(index) {
  const zone = zones()[index];
  update({ selected: null });
  tune({ zones: zones().filter((other) => other !== zone) });
  toast(`Removed “${zone.name}”.`, () => tune({ zones: [...zones(), zone] }));
}

function select(index) {
  update({ selected: state.selected === index ? null : index });
  byId("stage").scrollIntoView({ block: "nearest" });
  byId("corners").firstChild?.focus({ preventScroll: true });
}

function makeRow(index) {
  const name = element("input", { type: "text", maxLength: 64, ariaLabel: `Name of zone ${index + 1}` });
  name.onchange = () => {
    if (name.value.trim()) changeZone(index, { name: name.value });
    else name.value = zones()[index].name;
  };
  const mode = element("select", {}, new Option("Watch", "watch"), new Option("Ignore", "ignore"));
  mode.onchange = () => changeZone(index, { mode: mode.value });
  return element(
    "li",
    {},
    element("button", { title: "Reshape", onclick: () => select(index) }, element("i")),
    name,
    mode,
    element("button", { className: "plain remove", title: "Remove", onclick: () => remove(index) }, "×"),
    element("span", { className: "note" }),
  );
}

function fillRow(row, index) {
  const zone = zones()[index];
  const [reshape, name, mode, removal, note] = row.children;
  Object.assign(reshape, { ariaLabel: `Reshape ${zone.name}`, ariaPressed: index === state.selected });
  reshape.firstChild.className = `swatch ${zone.mode}`;
  if (name !== document.activeElement) name.value = zone.name;
  if (mode.value !== zone.mode) mode.value = zone.mode;
  mode.ariaLabel = `Mode of ${zone.name}`;
  removal.ariaLabel = `Remove ${zone.name}`;
  setText(note, zone.sensitivity == null ? "" : `Has a sensitivity of its own: ${zone.sensitivity}`);
}

function explanation() {
  if (!zones().length) return "No zones: the whole picture is watched.";
  const isLimited = zones().some((zone) => zone.mode === "watch");
  return `${isLimited ? "Only watched areas alarm" : "The rest is watched"}. Tap one to reshape it.`;
}

export function startZoneList() {
  onUpdate(() => {
    resize(byId("zones"), zones().length, makeRow).forEach(fillRow);
    setText(byId("zones-note"), explanation());
  });
}
