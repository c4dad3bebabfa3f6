// One canvas, which shows the part in view of a flat image, or of one slice through a volume.

import { create } from "report/dom.js";

/** @import { Cut, Layer, Level } from "report/layer.js" */
/** @import { Place, View } from "report/view.js" */

export class Pane {
  /**
   * @param {View} view
   * @param {number} across The axis that runs across it: 0 for columns, 1 for rows and 2 for planes.
   * @param {number} down
   * @param {string} label
   */
  constructor(view, across, down, label) {
    this.view = view;
    this.across = across;
    this.down = down;
    /** The axis along which it looks. */
    this.depth = 3 - across - down;
    this.isFlipped = down === 1 && view.grid.is_bottom_up;
    this.canvas = create("canvas", { tabIndex: 0, role: "img", ariaLabel: label });
    this.pen = /** @type {CanvasRenderingContext2D} */ (this.canvas.getContext("2d"));
    /** What was last rendered of each layer. @type {Map<Layer, { key: string, cut: Cut, rendered: unknown }>} */
    this.kept = new Map();
    /** A copy of the canvas without the cursor, and what that depends on. */
    this.ground = create("canvas");
    this.groundKey = "";
  }

  /**
   * The place in the image that lies under a point of the window.
   * @param {{ clientX: number, clientY: number }} point
   */
  placeAt({ clientX, clientY }) {
    const [{ corner, extent, crossing }, box] = [this.view, this.canvas.getBoundingClientRect()];
    const [place, down] = [crossing.map((at) => at + 0.5), (clientY - box.top) / box.height];
    place[this.across] = corner[this.across] + (extent[this.across] * (clientX - box.left)) / box.width;
    place[this.down] = corner[this.down] + extent[this.down] * (this.isFlipped ? 1 - down : down);
    return place;
  }

  /** Takes a column, row or plane along the axes `across` and `down` to the pixels of the canvas. */
  get transform() {
    const [{ corner, extent }, { width, height }] = [this.view, this.canvas];
    const [across, down] = [width / extent[this.across], height / extent[this.down]];
    const top = this.isFlipped ? height + down * corner[this.down] : -down * corner[this.down];
    return new DOMMatrix([across, 0, 0, this.isFlipped ? -down : down, -across * corner[this.across], top]);
  }

  /**
   * Where a place lies on the canvas.
   * @param {Place} place
   * @param {DOMMatrix} transform
   */
  pointOf(place, { a, d, e, f } = this.transform) {
    return [a * place[this.across] + e, d * place[this.down] + f];
  }

  /**
   * Makes the canvas show what `draw` draws. A copy of that is reused until the `settings` change, so that a moving
   * cursor does not draw thousands of marks again.
   * @param {string} settings
   * @param {() => void} draw
   */
  drawGround(settings, draw) {
    const box = this.canvas.getBoundingClientRect();
    const [width, height] = [box.width, box.height].map((side) => Math.max(Math.round(side * devicePixelRatio), 1));
    // Setting the size clears a canvas.
    Object.assign(this.canvas, { width, height });
    const key = [settings, width, height].join();
    if (key === this.groundKey) return this.pen.drawImage(this.ground, 0, 0);
    draw();
    this.groundKey = key;
    Object.assign(this.ground, { width, height }).getContext("2d")?.drawImage(this.canvas, 0, 0);
  }

  /**
   * Calls `make` on the values of a layer that are in view. Its result is reused until they or the `settings` change.
   * While the level that suits the screen is loading, a coarser one stands in.
   * @template T
   * @param {Layer} layer
   * @param {string} settings
   * @param {(channels: Float64Array[], columns: number, magnification: number) => T} make
   * @returns {{ cut: Cut, rendered: T } | undefined}
   */
  render(layer, settings, make) {
    const axis = this.across === 2 ? this.down : this.across;
    const pixelsInOne = this.view.extent[axis] / (axis === this.across ? this.canvas.width : this.canvas.height);
    const suited = Math.max(layer.levels.findLastIndex((level) => level.scale <= pixelsInOne), 0);
    for (const level of layer.levels.slice(suited)) {
      const cut = this.cutOf(level);
      const magnification = level.scale / pixelsInOne;
      const [key, kept] = [[settings, level.scale, magnification, cut.from, cut.to].join(), this.kept.get(layer)];
      if (kept?.key === key) return { cut, rendered: /** @type {T} */ (kept.rendered) };
      const channels = layer.read(cut, level === layer.levels[suited] || level.is_in_page);
      if (!channels) continue;
      const fresh = { key, cut, rendered: make(channels, cut.to[this.across] - cut.from[this.across], magnification) };
      this.kept.set(layer, fresh);
      return fresh;
    }
    return undefined;
  }

  /**
   * The pixels of a level that are in view.
   * @param {Level} level
   * @returns {Cut}
   */
  cutOf(level) {
    const [{ corner, extent, crossing }, scales] = [this.view, scalesOf(level)];
    const from = scales.map((scale, axis) => Math.max(Math.floor((axis === this.depth ? crossing : corner)[axis] / scale), 0));
    const end = (/** @type {number} */ axis) => Math.min(Math.ceil((corner[axis] + extent[axis]) / scales[axis]), level.size[axis]);
    return { level, across: this.across, down: this.down, from, to: from.map((at, axis) => (axis === this.depth ? at + 1 : end(axis))) };
  }

  /**
   * Takes the pixels of a cut to those of the canvas.
   * @param {Cut} cut
   */
  transformOf({ level, across, down, from }) {
    const scales = scalesOf(level);
    return this.transform.scale(scales[across], scales[down]).translate(from[across], from[down]);
  }

  /**
   * Draws a picture of a cut, from the share `left` of the canvas to its right edge.
   * @param {{ cut: Cut, rendered: HTMLCanvasElement } | undefined} picture
   */
  drawPicture(picture, left = 0) {
    if (!picture) return;
    const [{ pen, canvas }, transform] = [this, this.transformOf(picture.cut)];
    pen.save();
    pen.beginPath();
    pen.rect(Math.round(left * canvas.width), 0, canvas.width, canvas.height);
    pen.clip();
    pen.setTransform(transform);
    // Without smoothing, a picture that shrinks would lose some of its pixels.
    pen.imageSmoothingEnabled = Math.min(transform.a, Math.abs(transform.d)) < 1;
    pen.drawImage(picture.rendered, 0, 0);
    pen.restore();
  }

  /**
   * Draws a path in the pixels of the canvas. A dark edge makes it show on any ground.
   * @param {Path2D} path
   * @param {string} colour
   */
  stroke(path, colour, width = 1) {
    for (const [strokeStyle, extra] of /** @type {const} */ ([["#0006", 1], [colour, 0]])) {
      Object.assign(this.pen, { strokeStyle, lineWidth: (width + extra) * devicePixelRatio }).stroke(path);
    }
  }
}

/** @param {Level} level */
function scalesOf({ scale }) {
  return [scale, scale, 1];
}
