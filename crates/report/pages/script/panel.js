// One figure: its panes, what they show, and its colour bar.

import { paint, paintBar, paintDefects } from "report/colours.js";
import { create, find, findOptional, isNearWindow, setText } from "report/dom.js";
import { drawDivider, drawGuides } from "report/guides.js";
import { listenToKeys } from "report/keys.js";
import { firstPower, showNumber } from "report/numbers.js";
import { Pane } from "report/pane.js";
import { listenToPointer } from "report/pointer.js";

/** @import { Contrast } from "report/colours.js" */
/** @import { Report } from "report/main.js" */

/** A side view takes at least the first share of the plane's longer side, and at most the second. */
const [THINNEST_SIDE, THICKEST_SIDE] = [0.12, 1];
/** A figure takes at most this percentage of the window's height. */
const TALLEST = 78;
/** A defect is drawn at least this many CSS pixels wide. */
const DEFECT_WIDTH = 4;

export class Panel {
  /**
   * @param {HTMLElement} figure
   * @param {Report} report
   */
  constructor(figure, report) {
    this.figure = figure;
    this.report = report;
    /** A layer's name, or `wipe`, `draws` or `defects`. */
    this.kind = figure.dataset.layer ?? "";
    this.isWipe = this.kind === "wipe";
    /** The contrast that its colour bar shows. */
    this.barKey = "";
    const [{ view }, caption] = [report, find("figcaption", HTMLElement, figure)];
    const title = caption.textContent ?? "";
    this.panes = [new Pane(view, 0, 1, title)];
    if (view.grid.is_volume) this.panes.push(new Pane(view, 2, 1, `${title}, from the right`), new Pane(view, 0, 2, `${title}, from below`));
    caption.after(this.layOut());
    for (const pane of this.panes) {
      listenToPointer(pane, report.controls, this.isWipe && pane.across === 0);
      listenToKeys(pane);
    }
  }

  layOut() {
    const { span: [columns, rows, planes], grid: { is_volume, plane_height } } = this.report.view;
    const side = Math.max(columns, rows);
    const depth = is_volume ? Math.min(Math.max(planes * plane_height, THINNEST_SIDE * side), THICKEST_SIDE * side) : 0;
    const tracks = (/** @type {number} */ first) => [first, depth].filter(Boolean).map((size) => `minmax(0, ${size}fr)`).join(" ");
    const panes = create("div", { className: "panes" });
    const widest = `${(TALLEST * (columns + depth)) / (rows + depth)}vh`;
    this.figure.style.maxWidth = `max(${widest}, 20rem)`;
    Object.assign(panes.style, {
      gridTemplate: `${tracks(rows)} / ${tracks(columns)}`,
      aspectRatio: `${columns + depth} / ${rows + depth}`,
      maxWidth: widest,
    });
    panes.append(...this.panes.map((pane) => pane.canvas));
    return panes;
  }

  draw() {
    this.showBar();
    if (!isNearWindow(this.figure)) return;
    this.showValue();
    const { chunks, controls, sharp, tables, view } = this.report;
    // The mean has the same marks as the wipe, and a table's own figure always has its marks.
    const names = this.figure.dataset.marks ?? (this.kind === sharp ? "regions sources" : "");
    const showsMarks = controls.showsMarks || this.figure.closest("[data-table]");
    const marked = tables.filter((table) => showsMarks && names.includes(table.name));
    const own = this.isWipe ? controls.wipe : this.kind === "draws" ? controls.shownDraw : "";
    const settings = [view.corner, view.zoom, controls.range, controls.stretch, chunks.arrived, own, marked.map((table) => table.chosen)];
    for (const pane of this.panes) {
      pane.drawGround([...settings, view.crossing[pane.depth]].join(), () => {
        this.drawLayers(pane);
        marked.forEach((table) => table.marks.draw(pane, table.chosen));
      });
      drawGuides(pane, this.isWipe);
      if (this.isWipe && pane.across === 0) drawDivider(pane, controls.wipe);
    }
  }

  /** @param {Pane} pane */
  drawLayers(pane) {
    const { controls, layers, sharp } = this.report;
    if (this.isWipe) {
      pane.drawPicture(this.picture(pane, "data"));
      pane.drawPicture(this.picture(pane, sharp), pane.across === 0 ? controls.wipe : 0);
    } else if (this.kind === "draws") {
      // The draw before stands in while this one is loading.
      const draw = (/** @type {number} */ number) => this.picture(pane, `draw-${number}`, sharp);
      pane.drawPicture(draw(controls.shownDraw) ?? draw(Math.max(controls.shownDraw - 1, 0)));
    } else if (this.kind === "defects") {
      pane.drawPicture(this.picture(pane, sharp));
      pane.drawPicture(pane.render(layers.defects, "", ([marks], columns, magnification) =>
        paintDefects(marks, columns, Math.floor((DEFECT_WIDTH * devicePixelRatio) / magnification / 2))));
    } else {
      pane.drawPicture(this.picture(pane, this.kind));
    }
  }

  /**
   * @param {Pane} pane
   * @param {string} name That of a layer.
   * @param {string} like The layer whose contrast it gets.
   */
  picture(pane, name, like = name) {
    const [layer, contrast] = [this.report.layers[name], this.contrastOf(like)];
    return pane.render(layer, keyOf(contrast), (channels, columns, magnification) => {
      if (magnification < 1) channels.forEach((values) => layer.widenExtremes(values, columns));
      return paint(channels, columns, contrast);
    });
  }

  /**
   * @param {string} layer
   * @returns {Contrast}
   */
  contrastOf(layer) {
    const { controls, contents } = this.report;
    const look = contents.looks[layer];
    const [range, stretch] = look.choices ? [look.choices[controls.range], controls.stretch] : [look.range, "linear"];
    return { range, stretch, colours: contents.colour_maps[look.colours] };
  }

  /** Puts the value at the cursor under the colour bar of a map that the readout does not cover. */
  showValue() {
    const { contents, layers, view } = this.report;
    const [label, layer] = [findOptional(".value", HTMLElement, this.figure), layers[this.kind]];
    if (!label || !view.cursor || contents.looks[this.kind].choices) return;
    setText(label, layer.valuesAt(view.cursor)?.map((value) => showNumber(value, layer.exponent)).join(", ") ?? "");
  }

  /** Renews the colour bar. An end that clips some values says so. */
  showBar() {
    const bar = findOptional(".bar", HTMLImageElement, this.figure);
    if (!bar) return;
    const contrast = this.contrastOf(this.kind);
    if (this.barKey === keyOf(contrast)) return;
    [this.barKey, bar.src] = [keyOf(contrast), paintBar(contrast)];
    const [[low, high], [least, greatest]] = [contrast.range, this.report.contents.looks[this.kind].extremes];
    const show = (/** @type {number} */ end) => showNumber(end, Math.min(firstPower(high - low) - 2, firstPower(end) - 1));
    find(".low", HTMLElement, this.figure).textContent = (least < low ? "≤ " : "") + show(low);
    find(".high", HTMLElement, this.figure).textContent = (greatest > high ? "≥ " : "") + show(high);
  }
}

/** @param {Contrast} contrast */
function keyOf({ range, stretch }) {
  return `${range} ${stretch}`;
}
