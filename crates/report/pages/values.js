// The arrays that the page holds. `src/output/values.rs` writes them.
/* exported loadValues, describePixel */

/**
 * The pixels that are shown: every `step`th row and column of the image.
 * @typedef {object} Grid
 * @property {number} step
 * @property {number} rows
 * @property {number} columns
 * @property {boolean} bottom_up Whether row 0 is drawn at the bottom.
 */

/**
 * One channel in the image's units, row by row as it is drawn.
 * @typedef {object} Channel
 * @property {Float64Array} data
 * @property {Float64Array} mean
 * @property {Float64Array} lower
 * @property {Float64Array} upper
 * @property {() => Float64Array} map
 * @property {(() => Float64Array)[]} draws
 */

/**
 * A channel as it is stored, in Base64.
 * @typedef {Record<"data" | "mean" | "lower" | "upper" | "map", string>
 *   & Record<"origin" | "unit", number> & Record<"draws", string[]>} StoredChannel
 */

/**
 * @typedef {object} Values
 * @property {Grid} grid
 * @property {Channel[]} channels
 */

/** A pixel by its column and row as drawn. @typedef {[number, number]} Pixel */

/**
 * @param {string} json
 * @returns {Values}
 */
function loadValues(json) {
  const stored = JSON.parse(json);
  /** @type {Grid} */
  const grid = stored.grid;
  const decode = (/** @type {StoredChannel} */ channel) =>
    decodeChannel(channel, grid, stored.steps_in_a_width);
  return { grid, channels: stored.channels.map(decode) };
}

/**
 * @param {StoredChannel} stored
 * @param {Grid} grid
 * @param {number} stepsInAWidth
 * @returns {Channel}
 */
function decodeChannel(stored, grid, stepsInAWidth) {
  /**
   * @param {string} base64
   * @param {(bytes: DataView, from: number, to: number) => number} value
   */
  const image = (base64, value) => {
    const text = atob(base64);
    const bytes = new DataView(new ArrayBuffer(text.length));
    for (let at = 0; at < text.length; at++) bytes.setUint8(at, text.charCodeAt(at));
    const values = new Float64Array(grid.rows * grid.columns);
    for (let y = 0, to = 0; y < grid.rows; y++) {
      const first = storedRow(grid, y) * grid.columns;
      for (let x = 0; x < grid.columns; x++, to++) values[to] = value(bytes, first + x, to);
    }
    return values;
  };
  const floats = (/** @type {string} */ base64) =>
    image(base64, (bytes, from) => stored.origin + stored.unit * bytes.getFloat32(4 * from, true));
  const [mean, lower, upper] = [stored.mean, stored.lower, stored.upper].map(floats);
  const steps = (/** @type {string} */ base64) => () =>
    image(base64, (bytes, from, to) => mean[to] + (bytes.getInt8(from) * (upper[to] - lower[to])) / stepsInAWidth);
  return { data: floats(stored.data), mean, lower, upper, map: steps(stored.map), draws: stored.draws.map(steps) };
}

/**
 * @param {Grid} grid
 * @param {number} y
 */
function storedRow(grid, y) {
  return grid.bottom_up ? grid.rows - 1 - y : y;
}

/**
 * A value, with the decimals that tell a thousandth of `spread` apart.
 * @param {number} value
 * @param {number} spread
 */
function showNumber(value, spread) {
  if (Number.isNaN(value)) return "missing";
  const digits = Math.ceil(Math.log10(Math.abs(value) / spread)) + 4;
  return String(Number(value.toPrecision(Math.min(Math.max(digits || 0, 3), 15))));
}

/**
 * Where a pixel lies in the image, and a line for each channel.
 * @param {Values} values
 * @param {Pixel} pixel
 */
function describePixel({ grid, channels }, [x, y]) {
  const at = y * grid.columns + x;
  const lines = channels.map(({ data, mean, lower, upper }, index) => {
    const show = (/** @type {Float64Array} */ image) => showNumber(image[at], upper[at] - lower[at]);
    const name = channels.length > 1 ? ["\nred:", "\ngreen:", "\nblue:"][index] : "";
    return `${name} data ${show(data)}, mean ${show(mean)}, interval ${show(lower)} to ${show(upper)}`;
  });
  return `Row ${storedRow(grid, y) * grid.step}, column ${x * grid.step}:${lines.join("")}`;
}
