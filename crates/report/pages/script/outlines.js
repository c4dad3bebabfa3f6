// The outlines of labelled regions. They are painted pixel by pixel, which takes no longer for many regions than for few.

import { onCanvas } from "report/colours.js";

/** @import { Cut } from "report/layer.js" */
/** @import { Pane } from "report/pane.js" */

/** A dark line just inside an outline makes it show on any ground. */
const SHADOW = [0, 0, 0, 100];

/**
 * Draws a line along the inside of each region. The edge of the pane gets one too, so that a region that fills it still shows.
 * @param {Pane} pane
 * @param {{ cut: Cut, rendered: Float64Array }} labels
 * @param {(label: number) => { colour: string, width: number } | undefined} styleOf Its colours are written as #rrggbb.
 */
export function drawOutlines(pane, labels, styleOf) {
  const { width, height } = pane.canvas;
  const [shown, picture] = [labelsOnCanvas(pane, labels), new ImageData(width, height)];
  const differs = (/** @type {number} */ x, /** @type {number} */ y, /** @type {number} */ by) => {
    const at = y * width + x;
    if (x < by || x + by >= width) return true;
    return shown[at - by] !== shown[at] || shown[at + by] !== shown[at] || shown[at - by * width] !== shown[at] || shown[at + by * width] !== shown[at];
  };
  let [label, thickness, colour] = [0, 0, SHADOW];
  for (let y = 0, at = 0; y < height; y++) {
    for (let x = 0; x < width; x++, at++) {
      if (shown[at] === 0) continue;
      if (shown[at] !== label) {
        label = shown[at];
        const style = styleOf(label);
        const code = parseInt(style?.colour.slice(1) ?? "0", 16);
        [thickness, colour] = [Math.round((style?.width ?? 0) * devicePixelRatio), [code >> 16, (code >> 8) & 255, code & 255, 255]];
      }
      if (thickness === 0) continue;
      if (differs(x, y, thickness)) picture.data.set(colour, 4 * at);
      else if (differs(x, y, thickness + 1)) picture.data.set(SHADOW, 4 * at);
    }
  }
  pane.pen.drawImage(onCanvas(picture), 0, 0);
}

/**
 * The label under each pixel of the canvas, or 0.
 * @param {Pane} pane
 * @param {{ cut: Cut, rendered: Float64Array }} labels
 */
function labelsOnCanvas(pane, { cut, rendered }) {
  const [{ width, height }, { a, d, e, f }] = [pane.canvas, pane.transformOf(cut).inverse()];
  const [columns, shown] = [cut.to[cut.across] - cut.from[cut.across], new Uint32Array(width * height)];
  for (let y = 0; y < height; y++) {
    const first = Math.floor(d * (y + 0.5) + f) * columns;
    if (first < 0 || first >= rendered.length) continue;
    for (let x = 0; x < width; x++) {
      const column = Math.floor(a * (x + 0.5) + e);
      if (column >= 0 && column < columns) shown[y * width + x] = rendered[first + column];
    }
  }
  return shown;
}
