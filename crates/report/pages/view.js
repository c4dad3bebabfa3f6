// The part of the image that all pictures show, with the cursor and the profile's line on it.
/* exported View */

/** A view shows at least this many pixels along the image's longer side. */
const FEWEST_PIXELS = 8;

class View {
  /**
   * @param {Grid} grid
   * @param {() => void} onChange
   */
  constructor(grid, onChange) {
    /** @type {Pixel} */
    this.size = [grid.columns, grid.rows];
    this.onChange = onChange;
    this.zoom = 1;
    /** The upper left corner, in pixels. */
    this.corner = [0, 0];
    /** @type {Pixel | undefined} */
    this.cursor = undefined;
    /** @type {[Pixel, Pixel]} */
    this.line = [[0, grid.rows >> 1], [grid.columns - 1, grid.rows >> 1]];
    /** Whether the end of the line follows the cursor. */
    this.isDrawing = false;
  }

  /**
   * Zooms around a place, given as shares of a picture's width and height.
   * @param {number} factor
   * @param {number[]} around
   */
  zoomBy(factor, around = this.sharesOfCursor()) {
    const before = this.zoom;
    this.zoom = Math.max(Math.min(before * factor, Math.max(...this.size) / FEWEST_PIXELS), 1);
    this.panBy(around.map((share) => share * (this.zoom / before - 1)));
  }

  /** @param {number[]} shares Of a picture's width and height. */
  panBy(shares) {
    this.corner = this.size.map((size, axis) => {
      const shown = size / this.zoom;
      return Math.min(Math.max(this.corner[axis] + shares[axis] * shown, 0), size - shown);
    });
    this.onChange();
  }

  /** @param {Pixel} pixel */
  sharesOf(pixel) {
    return pixel.map((at, axis) => ((at + 0.5 - this.corner[axis]) * this.zoom) / this.size[axis]);
  }

  sharesOfCursor() {
    return this.cursor ? this.sharesOf(this.cursor).map((share) => Math.min(Math.max(share, 0), 1)) : [0.5, 0.5];
  }

  /** @param {number[]} place In pixels; the nearest one of the image is taken. */
  moveCursor(place) {
    const [x, y] = this.size.map((size, axis) => Math.min(Math.max(Math.floor(place[axis]), 0), size - 1));
    this.cursor = [x, y];
    if (this.isDrawing) this.line = [this.line[0], this.cursor];
    this.onChange();
  }

  /** @param {number[]} shares */
  pointAt(shares) {
    this.moveCursor(shares.map((share, axis) => this.corner[axis] + (share * this.size[axis]) / this.zoom));
  }

  startLine() {
    this.isDrawing = true;
    if (this.cursor) this.line = [this.cursor, this.cursor];
  }

  /**
   * Lets the pointer and the keyboard work on a picture.
   * @param {HTMLCanvasElement} canvas
   * @param {() => boolean} dragsLine
   */
  listenTo(canvas, dragsLine) {
    const sharesAt = (/** @type {MouseEvent} */ event) => {
      const box = canvas.getBoundingClientRect();
      return [(event.clientX - box.left) / box.width, (event.clientY - box.top) / box.height];
    };
    /** Where the pointer last was, while it drags the view. @type {number[] | undefined} */
    let held;
    canvas.addEventListener("pointerdown", (event) => {
      canvas.setPointerCapture(event.pointerId);
      this.pointAt(sharesAt(event));
      if (event.shiftKey || dragsLine()) this.startLine();
      else held = sharesAt(event);
    });
    canvas.addEventListener("pointermove", (event) => {
      const now = sharesAt(event);
      if (held) this.panBy(held.map((share, axis) => share - now[axis]));
      held &&= now;
      this.pointAt(now);
    });
    canvas.addEventListener("lostpointercapture", () => {
      [held, this.isDrawing] = [undefined, false];
    });
    canvas.addEventListener("wheel", (event) => {
      if (!event.ctrlKey && !event.metaKey) return;
      event.preventDefault();
      this.zoomBy(Math.exp(-Math.max(Math.min(event.deltaY, 50), -50) / 100), sharesAt(event));
    }, { passive: false });
    canvas.addEventListener("keydown", (event) => {
      if (!event.ctrlKey && !event.metaKey && !event.altKey && this.press(event)) event.preventDefault();
    });
  }

  /**
   * Says whether the key means anything.
   * @param {KeyboardEvent} event
   */
  press({ key, shiftKey }) {
    const step = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] }[key];
    const factor = { "+": 2, "=": 2, "-": 0.5, 0: 0 }[key];
    if (factor !== undefined) this.zoomBy(factor);
    else if (!step && key !== "Enter") return false;
    else if (!this.cursor) this.pointAt([0.5, 0.5]);
    else if (step) {
      this.moveCursor(this.cursor.map((at, axis) => at + step[axis] * (shiftKey ? 10 : 1)));
      // The view follows a cursor that leaves it.
      this.panBy(this.sharesOf(this.cursor).map((share) => (share < 0 || share > 1 ? share - 0.5 : 0)));
    } else if (this.isDrawing) this.isDrawing = false;
    else this.startLine();
    return true;
  }

  /**
   * Draws the part in view of `picture`, and right of the share `split` that of `other`.
   * @param {HTMLCanvasElement} canvas
   * @param {CanvasImageSource} picture
   * @param {[CanvasImageSource, number]} [other]
   */
  draw(canvas, picture, other) {
    const [pen, box] = [canvas.getContext("2d"), canvas.getBoundingClientRect()];
    if (!pen) return;
    const [width, height] = [box.width, box.height].map((side) => Math.round(side * devicePixelRatio));
    Object.assign(canvas, { width, height });
    const [columns, rows] = this.size.map((size) => size / this.zoom);
    const show = (/** @type {CanvasImageSource} */ source, /** @type {number} */ from) => {
      const left = this.corner[0] + from * columns;
      pen.drawImage(source, left, this.corner[1], (1 - from) * columns, rows, from * width, 0, (1 - from) * width, height);
    };
    pen.imageSmoothingEnabled = width < columns;
    show(picture, 0);
    if (other) {
      show(...other);
      pen.fillStyle = "#fff";
      pen.fillRect(other[1] * width - 1, 0, 2, height);
    }

    const place = (/** @type {Pixel} */ pixel) => this.sharesOf(pixel).map((share, axis) => share * [width, height][axis]);
    pen.lineWidth = devicePixelRatio;
    if (other || this.isDrawing) {
      const [[left, top], [right, bottom]] = this.line.map(place);
      pen.strokeStyle = "#ffd60a";
      pen.moveTo(left, top);
      pen.lineTo(right, bottom);
      pen.stroke();
    }
    if (this.cursor) {
      const [[x, y], side] = [place(this.cursor), Math.max(width / columns, 7 * devicePixelRatio)];
      pen.strokeStyle = "#ff3b30";
      pen.strokeRect(x - side / 2, y - side / 2, side, side);
    }
  }
}
