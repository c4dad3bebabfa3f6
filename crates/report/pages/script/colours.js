// From values to shades of grey or colour.

import { create } from "report/dom.js";

/**
 * @typedef {object} Contrast
 * @property {number[]} range The values at the two ends of the colour map.
 * @property {string} stretch
 * @property {number[][]} colours The red, green and blue of the map's 256 entries.
 */

/**
 * Each takes a share of the range to a share of the colour map. All but the first bring out faint parts.
 * @type {Record<string, (share: number) => number>}
 */
const STRETCHES = {
  linear: (share) => share,
  root: Math.sqrt,
  asinh: (share) => Math.asinh(100 * share) / Math.asinh(100),
  log: (share) => Math.log1p(1000 * share) / Math.log1p(1000),
};
/** A stretch is looked up in a table with entries from 0 to this. */
const LAST_SHARE = 65535;
const MAGENTA = [255, 0, 255];
/** @type {Record<string, Uint8ClampedArray>} */
const tables = {};

/**
 * A picture of one channel or of three. A pixel is magenta if all its channels are missing.
 * @param {Float64Array[]} channels
 * @param {number} columns
 * @param {Contrast} contrast
 */
export function paint(channels, columns, { range: [low, high], stretch, colours }) {
  tables[stretch] ??= Uint8ClampedArray.from({ length: LAST_SHARE + 1 }, (_, at) => 255 * STRETCHES[stretch](at / LAST_SHARE));
  const [table, scale] = [tables[stretch], high > low ? LAST_SHARE / (high - low) : 0];
  const entry = (/** @type {number} */ value) => table[Math.min(Math.max((value - low) * scale + 0.5, 0), LAST_SHARE) | 0];
  const picture = new ImageData(columns, channels[0].length / columns);
  const [shades, [red, green = red, blue = red]] = [picture.data, channels];
  const mixed = [0, 0, 0];
  for (let at = 0; at < red.length; at++) {
    let colour = mixed;
    if (Number.isNaN(red[at]) && Number.isNaN(green[at]) && Number.isNaN(blue[at])) colour = MAGENTA;
    else if (channels.length === 1) colour = colours[entry(red[at])];
    else for (let part = 0; part < 3; part++) mixed[part] = entry(channels[part][at]);
    shades[4 * at] = colour[0];
    shades[4 * at + 1] = colour[1];
    shades[4 * at + 2] = colour[2];
    shades[4 * at + 3] = 255;
  }
  return onCanvas(picture);
}

/**
 * A clear picture that is magenta within `radius` of each pixel that is 1.
 * @param {Float64Array} marks
 * @param {number} columns
 * @param {number} radius
 */
export function paintDefects(marks, columns, radius) {
  const picture = new ImageData(columns, marks.length / columns);
  const [pixels, magenta] = [picture.data, new Uint8Array([...MAGENTA, 255])].map(({ buffer }) => new Uint32Array(buffer));
  marks.forEach((mark, at) => {
    if (mark !== 1) return;
    const [row, column] = [Math.floor(at / columns), at % columns];
    for (let y = Math.max(row - radius, 0); y <= row + radius; y++) {
      pixels.fill(magenta[0], y * columns + Math.max(column - radius, 0), y * columns + Math.min(column + radius + 1, columns));
    }
  });
  return onCanvas(picture);
}

/**
 * The address of a colour bar whose values rise evenly.
 * @param {Contrast} contrast
 */
export function paintBar(contrast) {
  const ramp = Float64Array.from({ length: 256 }, (_, at) => at);
  return paint([ramp], 256, { ...contrast, range: [0, 255] }).toDataURL();
}

/** @param {ImageData} picture */
export function onCanvas(picture) {
  const canvas = create("canvas", { width: picture.width, height: picture.height });
  canvas.getContext("2d")?.putImageData(picture, 0, 0);
  return canvas;
}
