// The part of the image that all panels show, with the cursor and the profile's line on it.

import { clamp } from "report/numbers.js";

/** A column, a row and a plane. The first pixel reaches from 0 to 1. @typedef {number[]} Place */

/**
 * @typedef {object} Grid
 * @property {Place} size
 * @property {boolean} is_volume
 * @property {boolean} is_bottom_up Whether row 0 is drawn at the bottom.
 * @property {number} plane_height The distance between planes, in pixels.
 * @property {Place} brightest Where the slices of a volume cross at first.
 */

/** A view shows at least this many pixels along the image's longer side, and this many planes. */
const FEWEST_PIXELS = 8;
const FEWEST_PLANES = 3;
/** The view of a narrow strip is widened to this share of its length, so that zooming in shows its pixels. */
const NARROWEST = 1 / 8;
/** A box that is brought into view fills a share of it within this range. */
const [LEAST_FILLED, MOST_FILLED] = [0.06, 0.8];

export class View {
  /**
   * @param {Grid} grid
   * @param {() => void} onChange
   */
  constructor(grid, onChange) {
    this.grid = grid;
    this.onChange = onChange;
    this.zoom = 1;
    /** How many columns, rows and planes the view spans when it shows all. */
    this.span = grid.size.map((size, axis) => Math.max(size, axis === 2 ? 0 : NARROWEST * Math.max(grid.size[0], grid.size[1])));
    /** The lowest column, row and plane in view. */
    this.corner = this.span.map((span, axis) => (grid.size[axis] - span) / 2);
    /** The pixel that is read out. @type {Place | undefined} */
    this.cursor = undefined;
    /** Whether the cursor stays where it is while the pointer moves on. */
    this.isPinned = false;
    /** The voxel that all slices pass through. */
    this.crossing = grid.brightest;
    const [row, plane] = grid.is_volume ? grid.brightest.slice(1) : [grid.size[1] >> 1, 0];
    /** The first and the last pixel of the profile. */
    this.line = [[0, row, plane], [grid.size[0] - 1, row, plane]];
    /** Whether the end of the line follows the cursor. */
    this.isDrawing = false;
  }

  /** How many columns, rows and planes are in view. */
  get extent() {
    return this.span.map((size, axis) => Math.max(size / this.zoom, axis === 2 ? Math.min(size, FEWEST_PLANES) : 0));
  }

  get middle() {
    return this.extent.map((extent, axis) => this.corner[axis] + extent / 2);
  }

  /**
   * Zooms so that a place stays where it is on the screen.
   * @param {number} factor
   * @param {Place} place
   */
  zoomAround(factor, place) {
    const [before, [columns, rows]] = [this.extent, this.grid.size];
    this.zoom = clamp(this.zoom * factor, 1, Math.max(columns, rows) / FEWEST_PIXELS);
    this.panBy(this.extent.map((extent, axis) => (place[axis] - this.corner[axis]) * (1 - extent / before[axis])));
  }

  /**
   * Zooms, and brings the cursor to the middle.
   * @param {number} factor
   */
  zoomOnCursor(factor) {
    const place = (this.cursor ?? (this.grid.is_volume ? this.crossing : undefined))?.map((at) => at + 0.5) ?? this.middle;
    this.zoomAround(factor, place);
    this.centreOn(place);
  }

  /** @param {Place} place */
  centreOn(place) {
    this.panBy(this.middle.map((at, axis) => place[axis] - at));
  }

  /** @param {Place} pixels */
  panBy(pixels) {
    this.corner = this.extent.map((extent, axis) => {
      const room = this.grid.size[axis] - extent;
      return room < 0 ? room / 2 : clamp(this.corner[axis] + pixels[axis], 0, room);
    });
    this.onChange();
  }

  /**
   * Brings a box to the middle, and zooms if it is too small to see or too large to fit.
   * @param {Place[]} corners
   */
  show([first, last]) {
    const filled = Math.max(...[0, 1].map((axis) => (last[axis] - first[axis]) / this.extent[axis]));
    this.zoomAround(clamp(filled, LEAST_FILLED, MOST_FILLED) / filled, this.middle);
    this.centreOn(first.map((at, axis) => (at + last[axis]) / 2));
  }

  /**
   * Moves the cursor to the pixel of the image that is nearest to a place.
   * @param {Place} place
   */
  moveCursor(place) {
    this.cursor = place.map((at, axis) => clamp(Math.floor(at), 0, this.grid.size[axis] - 1));
    if (this.isDrawing) this.line = [this.line[0], this.cursor];
    this.onChange();
    return this.cursor;
  }

  /**
   * Moves the cursor and the slices to a place, and the view too if that lies outside it.
   * @param {Place} place
   */
  goTo(place) {
    this.crossing = this.moveCursor(place);
    const away = this.middle.map((at, axis) => this.crossing[axis] + 0.5 - at);
    this.panBy(away.map((pixels, axis) => (Math.abs(pixels) > this.extent[axis] / 2 ? pixels : 0)));
  }

  /** @param {Place} place */
  pin(place) {
    this.isPinned = true;
    this.goTo(place);
  }

  unpin() {
    this.isPinned = false;
    this.onChange();
  }

  /** @param {Place} place */
  startLine(place) {
    const pixel = this.moveCursor(place);
    [this.line, this.isDrawing, this.isPinned] = [[pixel, pixel], true, false];
  }
}
