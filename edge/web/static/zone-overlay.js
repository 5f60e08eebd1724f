// Draws zones, their names and the corners of one of them over the picture.

import { byId, element, resize, setText, shape } from "./dom.js";
import { topLeftCorner } from "./geometry.js";
import { state } from "./state.js";

function place(node, [x, y]) {
  Object.assign(node.style, { left: `${100 * x}%`, top: `${100 * y}%` });
}

function makeCorner(index) {
  return element("button", { ariaLabel: `Corner ${index + 1}; the arrow keys move it` });
}

export function drawZones(zones, selected) {
  const polygons = resize(byId("shapes"), zones.length, () => shape("polygon"));
  const labels = resize(byId("labels"), zones.length, () => element("span"));
  zones.forEach(({ name, mode, points }, index) => {
    const isAlarming = mode === "watch" && state.activeZones.includes(name);
    polygons[index].setAttribute("points", points.join(" "));
    polygons[index].setAttribute("class", index === selected ? `${mode} selected` : mode);
    Object.assign(labels[index], { className: `${isAlarming ? "alarming" : mode} clipped`, hidden: !name });
    setText(labels[index], name);
    if (name) place(labels[index], topLeftCorner(points));
  });
  const points = zones[selected]?.points ?? [];
  resize(byId("corners"), points.length, makeCorner).forEach((corner, index) => place(corner, points[index]));
}
