// The marks of a table's rows on the picture: outlines of regions, rings around sources and stars, and seams.

import { drawOutlines } from "report/outlines.js";

/** @import { Layer } from "report/layer.js" */
/** @import { Pane } from "report/pane.js" */
/** @import { Place, View } from "report/view.js" */

/**
 * @typedef {object} Mark
 * @property {Place[] | null} corners Those of a box around it, unless it lies outside the image.
 * @property {Place} [anchor] A place on it, unless the middle of the box is one.
 * @property {boolean} is_doubtful
 */

/** @typedef {"outline" | "ring" | "line"} Shape */

const COLOURS = { plain: "#3ddc84", doubtful: "#ff9500", elsewhere: "#3ddc8450", chosen: "#32d2ff" };
/** A ring has at least this radius in CSS pixels. A click within that distance meets a mark. */
const LEAST_RADIUS = 4;
/** Marks get their names while no more than this many are in view. */
const MOST_NAMED = 40;
/** Rings become dots if about this many or more are in view, since they would hide the image. */
const MOST_RINGS = 1500;

export class Marks {
  /**
   * @param {Shape} shape
   * @param {Mark[]} list
   * @param {string[]} names
   * @param {Layer | undefined} labels The label of each pixel, if the marks are outlines.
   */
  constructor(shape, list, names, labels) {
    this.shape = shape;
    this.list = list;
    this.names = names;
    this.labels = labels;
    this.indexOfLabel = new Map(labels ? names.map((name, index) => [Number(name), index]) : []);
  }

  /** @param {number} index */
  placeOf(index) {
    const { corners, anchor } = this.list[index];
    return anchor ?? corners?.[0].map((at, axis) => (at + corners[1][axis]) / 2);
  }

  /**
   * The index of the mark at a pixel, or -1. There is no answer while the labels are loading.
   * @param {Place} pixel
   * @param {View} view
   */
  at(pixel, view) {
    if (this.labels) {
      const label = this.labels.valuesAt(pixel)?.[0];
      return label === undefined ? undefined : (this.indexOfLabel.get(label) ?? -1);
    }
    // A panel is about 400 CSS pixels wide.
    const reach = (LEAST_RADIUS * view.extent[0]) / 400;
    let [nearest, least] = [-1, Infinity];
    this.list.forEach(({ corners }, index) => {
      if (!corners?.[0].every((first, axis) => first - reach <= pixel[axis] + 1 && pixel[axis] <= corners[1][axis] + reach)) return;
      const distance = Math.hypot(...corners[0].map((first, axis) => (first + corners[1][axis]) / 2 - pixel[axis] - 0.5));
      if (distance < least) [nearest, least] = [index, distance];
    });
    return nearest;
  }

  /**
   * @param {Pane} pane
   * @param {number} chosen The index of a mark, or -1.
   */
  draw(pane, chosen) {
    const [{ corner, extent, crossing }, transform] = [pane.view, pane.transform];
    const meets = (/** @type {Place[]} */ [first, last], /** @type {number} */ axis) =>
      axis === pane.depth
        ? first[axis] <= crossing[axis] + 0.5 && crossing[axis] + 0.5 <= last[axis]
        : first[axis] <= corner[axis] + extent[axis] && corner[axis] <= last[axis];
    /** @type {Map<string, Path2D>} */
    const paths = new Map(Object.values(COLOURS).map((colour) => [colour, new Path2D()]));
    const [inView, isCrowded] = [/** @type {number[]} */ ([]), this.list.length / pane.view.zoom ** 2 > MOST_RINGS];
    for (const [index, { corners }] of this.list.entries()) {
      if (!corners || !meets(corners, pane.across) || !meets(corners, pane.down)) continue;
      const isInSlice = meets(corners, pane.depth);
      if (isInSlice) inView.push(index);
      const colour = isInSlice || index === chosen ? this.colourOf(index, chosen) : COLOURS.elsewhere;
      const path = paths.get(colour);
      if (!path || this.shape === "outline") continue;
      const [[left, top], [right, bottom]] = corners.map((place) => pane.pointOf(place, transform));
      if (this.shape === "ring" && isCrowded && index !== chosen) {
        pane.pen.fillStyle = colour;
        pane.pen.fillRect((left + right) / 2 - 1, (top + bottom) / 2 - 1, 2, 2);
      } else if (this.shape === "ring") {
        const radius = Math.max(Math.min(right - left, Math.abs(bottom - top)) / 2, LEAST_RADIUS * devicePixelRatio);
        path.moveTo((left + right) / 2 + radius, (top + bottom) / 2);
        path.arc((left + right) / 2, (top + bottom) / 2, radius, 0, 2 * Math.PI);
      } else if (isInSlice) {
        path.rect(left, top, right - left, bottom - top);
      }
    }
    const labels = this.labels && pane.render(this.labels, "", ([values]) => values);
    if (labels) drawOutlines(pane, labels, (label) => this.styleOf(this.indexOfLabel.get(label), chosen));
    paths.forEach((path, colour) => pane.stroke(path, colour, colour === COLOURS.chosen ? 2.5 : 1));
    const namesAll = inView.length <= MOST_NAMED && this.shape !== "line";
    inView.filter((index) => namesAll || index === chosen).forEach((index) => this.drawName(pane, index, chosen));
  }

  /**
   * @param {number} index
   * @param {number} chosen
   */
  colourOf(index, chosen) {
    return index === chosen ? COLOURS.chosen : this.list[index].is_doubtful ? COLOURS.doubtful : COLOURS.plain;
  }

  /**
   * That of a region's outline.
   * @param {number | undefined} index
   * @param {number} chosen
   */
  styleOf(index, chosen) {
    return index === undefined ? undefined : { colour: this.colourOf(index, chosen), width: index === chosen ? 3 : 1 };
  }

  /**
   * A region's name stands on it, and any other above and to the right of its mark.
   * @param {Pane} pane
   * @param {number} index
   * @param {number} chosen
   */
  drawName(pane, index, chosen) {
    const [{ pen }, { corners, anchor }] = [pane, this.list[index]];
    const points = (anchor ? [anchor] : (corners ?? [])).map((place) => pane.pointOf(place));
    const [x, y] = [Math.max(...points.map(([x]) => x)) + 3, Math.min(...points.map(([, y]) => y)) - 3];
    Object.assign(pen, { font: `${12 * devicePixelRatio}px sans-serif`, lineWidth: 3, strokeStyle: "#000", lineJoin: "round" });
    pen.fillStyle = this.colourOf(index, chosen);
    pen.strokeText(this.names[index], x, y);
    pen.fillText(this.names[index], x, y);
  }
}
