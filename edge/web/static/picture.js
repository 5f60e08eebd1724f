// Paints one frame, with its foreground and boxes.

import { byId } from "./dom.js";

const FOREGROUND_OPACITY = 0.45;
const BOX_LINE_PX = 2;

const canvas = byId("picture");
const context = canvas.getContext("2d");
const stencil = document.createElement("canvas");
const colour = (name) => getComputedStyle(canvas).getPropertyValue(name);

function decoded(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return bytes;
}

/** The mask has one bit for each pixel, row after row, highest bit first. */
function paintMask({ width, height, bits }) {
  const packed = decoded(bits);
  const pixels = new ImageData(width, height);
  for (let i = 0; i < width * height; i++) {
    if (packed[i >> 3] & (128 >> (i & 7))) pixels.data[4 * i + 3] = 255 * FOREGROUND_OPACITY;
  }
  const tint = Object.assign(stencil, { width, height }).getContext("2d");
  tint.putImageData(pixels, 0, 0);
  tint.globalCompositeOperation = "source-in";
  tint.fillStyle = colour("--foreground");
  tint.fillRect(0, 0, width, height);
  context.drawImage(stencil, 0, 0, canvas.width, canvas.height);
}

export async function paint(frame, isAlarm) {
  const picture = await createImageBitmap(new Blob([decoded(frame.jpeg)], { type: "image/jpeg" }));
  const { width, height } = picture;
  if (canvas.width !== width || canvas.height !== height) {
    Object.assign(canvas, { width, height });
    byId("stage").style.setProperty("--aspect", width / height);
  }
  context.drawImage(picture, 0, 0);
  picture.close();
  if (frame.mask && byId("show-foreground").checked) paintMask(frame.mask);
  context.strokeStyle = colour(isAlarm ? "--alarm" : "--foreground");
  context.lineWidth = (BOX_LINE_PX * width) / (canvas.clientWidth || width);
  for (const [left, top, right, bottom] of frame.boxes) {
    context.strokeRect(left * width, top * height, (right - left) * width, (bottom - top) * height);
  }
}
