// Draws, moves and reshapes zones, by finger, mouse or keyboard.

import { byId, setText } from "./dom.js";
import { box, moved, shortestSide, tidy, withCornerMoved } from "./geometry.js";
import { changeZone, onUpdate, state, tune, update, zones } from "./state.js";
import { toast } from "./toast.js";
import { drawZones } from "./zone-overlay.js";

const MAX_CORNERS = 64; // as in the settings file
const TAP_SLOP_PX = 8;
const LEAST_SIDE = 0.01;
const ARROWS = { ArrowLeft: [-0.01, 0], ArrowRight: [0.01, 0], ArrowUp: [0, -0.01], ArrowDown: [0, 0.01] };

const stage = byId("stage");
let draft = null; // a new zone, while it is drawn
let gesture = null; // while a finger or the button is down; it has `points` once it is a drag

const indexIn = (id, node) => [...byId(id).children].indexOf(node);

function render() {
  const shown = draft ? [...zones(), draft] : zones();
  const selected = draft ? zones().length : state.selected;
  const points = gesture?.points;
  drawZones(
    shown.map((zone, index) => (points && index === selected ? { ...zone, points } : zone)),
    selected,
  );
  stage.classList.toggle("drawing", !!draft);
  stage.classList.toggle("editing", !!shown[selected]);
  byId("tools").hidden = !!draft;
  byId("drawing").hidden = !draft;
  if (draft) {
    setText(byId("finish-zone"), draft.points.length ? "Done" : "Place a box");
    byId("finish-zone").disabled = [1, 2].includes(draft.points.length);
  }
}

function begin(mode) {
  draft = { name: "", mode, points: [] };
  update({ selected: null });
  render();
  byId("finish-zone").focus({ preventScroll: true });
}

function stop() {
  const mode = draft?.mode;
  draft = gesture = null;
  update({ selected: null });
  render();
  if (mode) byId(`add-${mode}`).focus({ preventScroll: true });
}

function finish(points) {
  if (shortestSide(points) < LEAST_SIDE) return toast("That area is too thin. Draw a larger one.");
  const { mode } = draft;
  const nameFor = (number) => `${mode === "watch" ? "Watched" : "Ignored"} ${number}`;
  let number = 1;
  while (zones().some((zone) => zone.name === nameFor(number))) number++;
  stop();
  tune({ zones: [...zones(), { name: nameFor(number), mode, points }] });
}

function reshape(points) {
  if (draft) draft.points = points;
  else changeZone(state.selected, { points });
}

function positionOf(event) {
  const { left, top, width, height } = stage.getBoundingClientRect();
  return [(event.clientX - left) / width, (event.clientY - top) / height];
}

/** The points that dragging as far as `to` would give, if it drags anything. */
function dragged({ from, corner, zone }, to) {
  const points = (draft ?? zones()[state.selected])?.points;
  const offset = [to[0] - from[0], to[1] - from[1]];
  if (points && corner >= 0) return withCornerMoved(points, corner, offset);
  if (draft) return points.length ? null : box(tidy(from), tidy(to));
  return points && zone === state.selected ? moved(points, offset) : null;
}

function tap({ from, corner, zone }) {
  if (draft && corner === 0 && draft.points.length >= 3) finish(draft.points);
  else if (draft && corner < 0 && draft.points.length < MAX_CORNERS) draft.points.push(tidy(from));
  else if (!draft && corner < 0) update({ selected: zone < 0 || zone === state.selected ? null : zone });
}

function press(event) {
  if (!event.isPrimary || event.button !== 0) return;
  const { target } = event;
  gesture = {
    event,
    from: positionOf(event),
    corner: indexIn("corners", target),
    zone: indexIn("shapes", target),
  };
  stage.setPointerCapture(event.pointerId);
}

function drag(event) {
  if (event.pointerId !== gesture?.event.pointerId) return;
  const distancePx = Math.hypot(event.clientX - gesture.event.clientX, event.clientY - gesture.event.clientY);
  if (gesture.points || distancePx > TAP_SLOP_PX) gesture.points = dragged(gesture, positionOf(event));
  render();
}

function release(event) {
  if (event.pointerId !== gesture?.event.pointerId) return;
  const ended = gesture;
  gesture = null;
  if (event.type === "pointerup") {
    if (!ended.points) tap(ended);
    else if (draft && ended.corner < 0) finish(ended.points);
    else reshape(ended.points);
  }
  render();
}

function nudge(event) {
  if (!ARROWS[event.key]) return;
  event.preventDefault();
  const { points } = draft ?? zones()[state.selected];
  reshape(withCornerMoved(points, indexIn("corners", event.target), ARROWS[event.key]));
  render();
}

function placeBox() {
  draft.points = box([0.35, 0.35], [0.65, 0.65]);
  render();
  byId("corners").firstChild.focus();
}

export function startZoneEditor() {
  byId("add-watch").onclick = () => begin("watch");
  byId("add-ignore").onclick = () => begin("ignore");
  byId("cancel-zone").onclick = stop;
  byId("finish-zone").onclick = () => (draft.points.length ? finish(draft.points) : placeBox());
  byId("corners").onkeydown = nudge;
  Object.assign(stage, {
    onpointerdown: press,
    onpointermove: drag,
    onpointerup: release,
    onpointercancel: release,
  });
  document.addEventListener("keydown", (event) => event.key === "Escape" && stop());
  onUpdate(render);
}
