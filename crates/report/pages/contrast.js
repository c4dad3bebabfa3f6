// From values to shades of grey or colour.
/* exported STRETCHES, middleRange, paint, paintBar */

/**
 * Each takes a share of the range to a share of white. All but the first bring out faint parts.
 * @type {Record<string, (share: number) => number>}
 */
const STRETCHES = {
  linear: (share) => share,
  root: Math.sqrt,
  asinh: (share) => Math.asinh(100 * share) / Math.asinh(100),
  log: (share) => Math.log1p(1000 * share) / Math.log1p(1000),
};

/**
 * @typedef {object} Contrast
 * @property {number} low The value that is black.
 * @property {number} high The value that is white.
 * @property {(share: number) => number} stretch
 */

/**
 * The range of all values but a share at each end.
 * @param {Float64Array[]} images
 * @param {number} share
 * @returns {[number, number]}
 */
function middleRange(images, share) {
  const sorted = new Float64Array(images.length * images[0].length);
  images.forEach((image, index) => sorted.set(image, index * image.length));
  sorted.sort();
  const clipped = Math.floor(share * (sorted.length - 1));
  return [sorted[clipped], sorted[sorted.length - 1 - clipped]];
}

/**
 * A picture of one channel or of three, with magenta where a value is missing.
 * @param {Float64Array[]} images
 * @param {number} columns
 * @param {Contrast} contrast
 */
function paint(images, columns, { low, high, stretch }) {
  const LAST = 65535;
  const levels = Uint8ClampedArray.from({ length: LAST + 1 }, (_, at) => 255 * stretch(at / LAST));
  const picture = new ImageData(columns, images[0].length / columns);
  const [shades, scale] = [picture.data, LAST / (high - low || 1)];
  const [red, green = red, blue = red] = images;
  const level = (/** @type {number} */ value) => levels[Math.min(Math.max(Math.round((value - low) * scale), 0), LAST)];
  for (let at = 0; at < red.length; at++) {
    const isMissing = Number.isNaN(red[at] + green[at] + blue[at]);
    shades[4 * at] = isMissing ? 255 : level(red[at]);
    shades[4 * at + 1] = isMissing ? 0 : level(green[at]);
    shades[4 * at + 2] = isMissing ? 255 : level(blue[at]);
    shades[4 * at + 3] = 255;
  }
  const canvas = Object.assign(document.createElement("canvas"), { width: picture.width, height: picture.height });
  canvas.getContext("2d")?.putImageData(picture, 0, 0);
  return canvas;
}

/**
 * The address of a colour bar whose values rise evenly.
 * @param {Contrast} contrast
 */
function paintBar({ stretch }) {
  const ramp = Float64Array.from({ length: 256 }, (_, at) => at);
  return paint([ramp], 256, { low: 0, high: 255, stretch }).toDataURL();
}
