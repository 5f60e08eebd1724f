// Polygons as lists of [x, y], in fractions of the frame.

const clamped = (value, least, most) => Math.min(Math.max(value, least), most);

/** Inside the frame, and to a thousandth, which is finer than the detectors see. */
export const tidy = (point) => point.map((value) => Math.round(clamped(value, 0, 1) * 1000) / 1000);

export const box = ([x1, y1], [x2, y2]) => [
  [x1, y1],
  [x2, y1],
  [x2, y2],
  [x1, y2],
];

function extent(points, axis) {
  const values = points.map((point) => point[axis]);
  return [Math.min(...values), Math.max(...values)];
}

export const shortestSide = (points) =>
  Math.min(...[0, 1].map((axis) => extent(points, axis)).map(([a, b]) => b - a));

/** The whole polygon stops at the frame's edge, so that it keeps its shape. */
export function moved(points, offset) {
  const [dx, dy] = offset.map((amount, axis) => {
    const [least, most] = extent(points, axis);
    return clamped(amount, -least, 1 - most);
  });
  return points.map(([x, y]) => tidy([x + dx, y + dy]));
}

export const withCornerMoved = (points, corner, [dx, dy]) =>
  points.map(([x, y], index) => (index === corner ? tidy([x + dx, y + dy]) : [x, y]));

export const topLeftCorner = (points) => points.reduce((a, b) => (b[0] + b[1] < a[0] + a[1] ? b : a));
