// The plot of the data, the sharp image and its interval along a line.

import { isNearWindow } from "report/dom.js";
import { firstPower, showNumber } from "report/numbers.js";

/** @import { Report } from "report/main.js" */
/** @import { Place } from "report/view.js" */

/** The plot's frame in its picture. */
const FRAME = { x: 22, y: 18, width: 354, height: 224 };

export class Profile {
  /**
   * @param {SVGElement} svg
   * @param {Report} report
   */
  constructor(svg, report) {
    this.svg = svg;
    this.report = report;
    /** The line that is plotted. @type {Place[] | undefined} */
    this.line = undefined;
  }

  draw() {
    const { layers, sharp, view } = this.report;
    if (this.line === view.line || !(this.line || isNearWindow(this.svg))) return;
    const [first, last] = view.line;
    const lengths = last.map((at, axis) => at - first[axis]);
    const steps = Math.max(...lengths.map(Math.abs), 1);
    const pixels = Array.from({ length: steps + 1 }, (_, step) => first.map((at, axis) => Math.round(at + (lengths[axis] * step) / steps)));
    const along = (/** @type {string} */ name) =>
      name in layers ? pixels.map((pixel) => layers[name].valuesAt(pixel)?.[layers[name].channels >> 1]) : [];
    const curves = ["data", sharp, "lower", "upper"].map(along);
    this.svg.replaceChildren();
    this.add("rect", { class: "frame", ...FRAME });
    if (curves.some((curve) => curve.includes(undefined))) return;
    this.line = view.line;
    this.plot(/** @type {number[][]} */ (curves), Math.hypot(lengths[0], lengths[1], lengths[2] * view.grid.plane_height));
  }

  /**
   * @param {number[][]} curves
   * @param {number} length That of the line, in pixels.
   */
  plot([data, sharp, lower, upper], length) {
    const all = [data, sharp, lower, upper].flat().filter(Number.isFinite);
    if (all.length === 0) return;
    const [low, high] = [Math.min, Math.max].map((pick) => all.reduce((most, value) => pick(most, value)));
    const points = (/** @type {number[]} */ curve) =>
      curve.flatMap((value, step) => {
        const [across, down] = [step / (curve.length - 1), (high - value) / (high - low || 1)];
        return Number.isNaN(down) ? [] : `${(FRAME.x + FRAME.width * across).toFixed(2)},${(FRAME.y + FRAME.height * down).toFixed(2)}`;
      });
    this.add("polygon", { class: "band", points: [...points(upper), ...points(lower).reverse()].join(" ") });
    this.add("polyline", { class: "data", points: points(data).join(" ") });
    this.add("polyline", { class: "sharp", points: points(sharp).join(" ") });

    // The values stand above and below the frame, where numbers of any length have room.
    const [floor, end, last] = [FRAME.y + FRAME.height, FRAME.x + FRAME.width, firstPower(high - low) - 3];
    this.add("text", { class: "high", x: 0, y: FRAME.y - 5 }, showNumber(high, last));
    this.add("text", { class: "low", x: 0, y: floor + 14 }, showNumber(low, last));
    this.add("text", { transform: `translate(${FRAME.x - 8} ${floor / 2}) rotate(-90)`, "text-anchor": "middle" }, "image units");
    this.add("text", { x: end, y: floor + 14, "text-anchor": "end" }, `along the line: 0 to ${length.toFixed(0)} pixels`);
  }

  /**
   * @param {string} tag
   * @param {Record<string, string | number>} attributes
   */
  add(tag, attributes, text = "") {
    const element = this.svg.appendChild(document.createElementNS(this.svg.namespaceURI, tag));
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
    element.textContent = text;
  }
}
