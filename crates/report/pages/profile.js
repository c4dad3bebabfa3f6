// The plot of the data, the mean and its interval along a line.
/* exported plotProfile */

/** The plot's frame in its picture. */
const FRAME = { x: 76, y: 10, width: 296, height: 250 };

/**
 * @param {SVGElement} svg
 * @param {Values} values
 * @param {[Pixel, Pixel]} line
 */
function plotProfile(svg, { grid, channels }, [[left, top], [right, bottom]]) {
  const { data, mean, lower, upper } = channels[channels.length >> 1];
  const steps = Math.max(Math.abs(right - left), Math.abs(bottom - top), 1);
  const pixels = Array.from({ length: steps + 1 }, (_, step) => {
    const between = (/** @type {number} */ from, /** @type {number} */ to) => Math.round(from + ((to - from) * step) / steps);
    return between(top, bottom) * grid.columns + between(left, right);
  });
  const all = pixels.flatMap((at) => [data[at], lower[at], upper[at]]).filter(Number.isFinite);
  const [low, high] = [Math.min, Math.max].map((pick) => all.reduce((most, value) => pick(most, value)));
  const points = (/** @type {Float64Array} */ image) =>
    pixels.flatMap((at, step) => {
      const down = (high - image[at]) / (high - low || 1);
      return Number.isNaN(down) ? [] : `${FRAME.x + (FRAME.width * step) / steps},${FRAME.y + FRAME.height * down}`;
    });

  /**
   * @param {string} tag
   * @param {Record<string, string | number>} attributes
   */
  const add = (tag, attributes, text = "") => {
    const element = svg.appendChild(document.createElementNS(svg.namespaceURI, tag));
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
    element.textContent = text;
  };
  svg.replaceChildren();
  add("rect", { class: "frame", ...FRAME });
  add("polygon", { class: "band", points: [...points(upper), ...points(lower).reverse()].join(" ") });
  add("polyline", { class: "data", points: points(data).join(" ") });
  add("polyline", { class: "mean", points: points(mean).join(" ") });

  const [floor, end] = [FRAME.y + FRAME.height, FRAME.x + FRAME.width];
  add("text", { class: "high", x: FRAME.x - 5, y: FRAME.y + 9, "text-anchor": "end" }, showNumber(high, high - low));
  add("text", { class: "low", x: FRAME.x - 5, y: floor, "text-anchor": "end" }, showNumber(low, high - low));
  add("text", { transform: `translate(${FRAME.x - 20} ${floor / 2}) rotate(-90)`, "text-anchor": "middle" }, "image units");
  add("text", { x: FRAME.x, y: floor + 16 }, "0");
  add("text", { x: end, y: floor + 16, "text-anchor": "end" }, (grid.step * Math.hypot(right - left, bottom - top)).toFixed(0));
  add("text", { x: (FRAME.x + end) / 2, y: floor + 28, "text-anchor": "middle" }, "pixels along the line");
}
