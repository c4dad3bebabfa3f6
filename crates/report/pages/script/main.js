// Turns the page's figures into linked views of the result.

import { Chunks } from "report/chunks.js";
import { Controls } from "report/controls.js";
import { find, findOptional, setText } from "report/dom.js";
import { Layer } from "report/layer.js";
import { linkNeighbours } from "report/neighbours.js";
import { Panel } from "report/panel.js";
import { Profile } from "report/profile.js";
import { describePixel } from "report/readout.js";
import { Table } from "report/table.js";
import { View } from "report/view.js";

/** @import { StoredLayer } from "report/layer.js" */
/** @import { StoredTable } from "report/table.js" */
/** @import { Grid } from "report/view.js" */

/**
 * How a layer is painted.
 * @typedef {object} Look
 * @property {number[]} range
 * @property {Record<string, number[]> | null} choices The ranges of the menu, if the layer follows that.
 * @property {string} colours
 * @property {number[]} extremes
 */

/**
 * What the page holds. `src/result.rs` writes it.
 * @typedef {object} Contents
 * @property {Grid} grid
 * @property {string} folder
 * @property {{ layers: Record<string, StoredLayer>, endings: string[] }} store
 * @property {Record<string, Look>} looks
 * @property {Record<string, number[][]>} colour_maps
 * @property {StoredTable[]} tables
 */

export class Report {
  /** @param {Contents} contents */
  constructor(contents) {
    const { grid, folder, store } = contents;
    const onChange = () => this.drawSoon();
    this.contents = contents;
    this.isDue = false;
    this.chunks = new Chunks(folder, store.endings, onChange);
    this.layers = Object.fromEntries(Object.entries(store.layers).map(([name, stored]) => [name, new Layer(stored, this.chunks)]));
    /** The layer of the sharp image. */
    this.sharp = "mean" in this.layers ? "mean" : "map";
    this.view = new View(grid, onChange);
    this.controls = new Controls(this.view, () => this.panels.find((panel) => panel.kind === "draws")?.draw());
    this.tables = contents.tables.map((table) => new Table(table, this.view, this.layers[table.name]));
    this.profile = new Profile(find("#profile svg", SVGElement), this);
    /** @type {Panel[]} */
    this.panels = [...document.querySelectorAll("figure")].filter((figure) => figure.dataset.layer).map((figure) => new Panel(figure, this));

    for (const cutout of document.querySelectorAll("[data-star]")) {
      cutout.addEventListener("click", () => this.tables.find(({ name }) => name === "stars")?.goTo(Number(cutout.getAttribute("data-star"))));
    }
    for (const element of document.querySelectorAll("[data-needs-script]")) element.removeAttribute("hidden");
    for (const type of ["resize", "scroll", "pageshow"]) addEventListener(type, onChange);
    this.drawSoon();
  }

  drawSoon() {
    if (!this.isDue) requestAnimationFrame(() => this.draw());
    this.isDue = true;
    find("main", HTMLElement).ariaBusy = "true";
  }

  draw() {
    this.isDue = false;
    const { chunks, tables, view } = this;
    this.controls.follow();
    if (view.cursor) setText(find("#readout", HTMLElement), describePixel(this, view.cursor));
    tables.forEach((table) => table.followPin());
    const chosen = findOptional("#chosen", HTMLElement);
    if (chosen) setText(chosen, tables.map((table) => table.describeChosen()).filter(Boolean).join(". "));
    this.panels.forEach((panel) => panel.draw());
    this.profile.draw();
    find("#missing-values", HTMLElement).hidden = chunks.failed.size === 0;
    find("main", HTMLElement).ariaBusy = String(chunks.loading.size > 0);
  }
}

linkNeighbours();
new Report(JSON.parse(find("#contents", HTMLScriptElement).text));
