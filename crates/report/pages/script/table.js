// A table that can be sorted, and whose chosen row is the mark under the pin.

import { create, find } from "report/dom.js";
import { Marks } from "report/marks.js";

/** @import { Layer } from "report/layer.js" */
/** @import { Mark, Shape } from "report/marks.js" */
/** @import { Place, View } from "report/view.js" */

/**
 * @typedef {object} StoredTable
 * @property {string} name
 * @property {Shape} shape
 * @property {string[]} columns
 * @property {number[]} main_columns Those that are repeated beside the readout.
 * @property {string[][]} rows Colour has all marks once for each channel.
 * @property {Mark[]} marks
 */

const ROWS_ON_A_PAGE = 200;
const collator = new Intl.Collator(undefined, { numeric: true });

export class Table {
  /**
   * @param {StoredTable} stored
   * @param {View} view
   * @param {Layer | undefined} labels
   */
  constructor({ name, shape, columns, main_columns, rows, marks }, view, labels) {
    this.name = name;
    this.columns = columns;
    this.mainColumns = main_columns;
    this.rows = rows;
    this.view = view;
    this.marks = new Marks(shape, marks, marks.map((_, index) => rows[index][0]), labels);
    this.element = find(`[data-table=${name}]`, HTMLElement);
    this.body = find("tbody", HTMLTableSectionElement, this.element);
    /** The indices of the rows, as they are sorted. */
    this.order = rows.map((_, index) => index);
    this.page = 0;
    /** The index of the chosen mark, or -1. */
    this.chosen = -1;
    /** The pinned pixel for which it was chosen. @type {Place | undefined} */
    this.pin = undefined;

    this.element.querySelectorAll("th").forEach((heading, column) => {
      heading.replaceChildren(create("button", { textContent: heading.textContent }));
      heading.addEventListener("click", () => this.sortBy(heading, column));
    });
    find(".earlier", HTMLElement, this.element).addEventListener("click", () => this.showPage(this.page - 1));
    find(".later", HTMLElement, this.element).addEventListener("click", () => this.showPage(this.page + 1));
    this.showPage(0);
  }

  /**
   * Sorts upwards, or downwards if it was sorted upwards. Empty cells come last.
   * @param {HTMLElement} heading
   * @param {number} column
   */
  sortBy(heading, column) {
    const sign = heading.ariaSort === "ascending" ? -1 : 1;
    for (const other of this.element.querySelectorAll("th")) other.ariaSort = null;
    heading.ariaSort = sign > 0 ? "ascending" : "descending";
    const texts = this.rows.map((row) => row[column]);
    // A name may start with a digit, and is still text.
    const numbers = texts.map((text) => (column === 0 ? NaN : parseFloat(text)));
    const compare = (/** @type {number} */ a, /** @type {number} */ b) => numbers[a] - numbers[b] || collator.compare(texts[a], texts[b]);
    this.order.sort((a, b) => Number(!texts[a]) - Number(!texts[b]) || sign * compare(a, b) || a - b);
    this.showPage(0);
  }

  /** @param {number} page */
  showPage(page) {
    this.page = page;
    const [first, all] = [page * ROWS_ON_A_PAGE, this.rows.length];
    const shown = this.order.slice(first, first + ROWS_ON_A_PAGE);
    this.body.replaceChildren(...shown.map((index) => this.makeRow(index)));
    this.highlight();
    find(".rows", HTMLElement, this.element).scrollTop = 0;
    find(".pages", HTMLElement, this.element).hidden = all <= ROWS_ON_A_PAGE;
    find(".pages span", HTMLElement, this.element).textContent = `Rows ${first + 1} to ${first + shown.length} of ${all}`;
    find(".earlier", HTMLButtonElement, this.element).disabled = page === 0;
    find(".later", HTMLButtonElement, this.element).disabled = first + shown.length === all;
  }

  /** @param {number} index */
  makeRow(index) {
    const [row, mark] = [create("tr"), index % this.marks.list.length];
    row.classList.toggle("doubt", this.marks.list[mark].is_doubtful);
    row.dataset.mark = String(mark);
    row.append(...this.rows[index].map((textContent) => create("td", { textContent })));
    row.addEventListener("click", () => this.goTo(mark));
    row.addEventListener("keydown", (event) => {
      const target = { Enter: row, ArrowUp: row.previousElementSibling, ArrowDown: row.nextElementSibling }[event.key];
      if (!(target instanceof HTMLElement)) return;
      event.preventDefault();
      target.focus();
      target.click();
    });
    return row;
  }

  /** Marks the chosen rows, and gives the first. The Tab key stops at that one alone. */
  highlight() {
    const rows = [...this.body.rows];
    const chosen = rows.filter((row) => Number(row.dataset.mark) === this.chosen);
    for (const row of rows) [row.ariaSelected, row.tabIndex] = [String(chosen.includes(row)), row === (chosen[0] ?? rows[0]) ? 0 : -1];
    return chosen[0];
  }

  /**
   * Chooses a mark, and brings it into view.
   * @param {number} mark
   */
  goTo(mark) {
    const [{ corners }, place] = [this.marks.list[mark], this.marks.placeOf(mark)];
    if (corners && place) {
      this.view.show(corners);
      this.view.pin(place);
    } else {
      this.view.unpin();
    }
    this.pin = this.view.isPinned ? this.view.cursor : undefined;
    this.choose(mark);
  }

  /** Chooses the mark under the pin, if that has moved. */
  followPin() {
    const pin = this.view.isPinned ? this.view.cursor : undefined;
    if (pin === this.pin) return;
    const mark = pin ? this.marks.at(pin, this.view) : -1;
    if (mark === undefined) return;
    this.pin = pin;
    this.choose(mark);
  }

  /**
   * Turns and scrolls the table to a mark's row. The window itself stays where it is.
   * @param {number} mark
   */
  choose(mark) {
    this.chosen = mark;
    if (mark >= 0 && !this.highlight()) this.showPage(Math.floor(this.order.indexOf(mark) / ROWS_ON_A_PAGE));
    const [row, box] = [this.highlight(), find(".rows", HTMLElement, this.element)];
    if (!row || this.body.contains(document.activeElement)) return;
    const top = row.offsetTop - box.scrollTop;
    if (top < row.offsetHeight || top + row.offsetHeight > box.clientHeight) box.scrollTop = row.offsetTop - box.clientHeight / 2;
  }

  /** The main figures of the chosen mark, or nothing. */
  describeChosen() {
    if (this.chosen < 0) return "";
    const lines = [];
    for (let index = this.chosen; index < this.rows.length; index += this.marks.list.length) {
      const filled = this.mainColumns.filter((column) => this.rows[index][column]);
      lines.push(filled.map((column) => `${this.columns[column].toLowerCase()} ${this.rows[index][column]}`).join(", "));
    }
    return [`${this.columns[0]} ${this.rows[this.chosen][0]}`, lines.join("; ")].filter(Boolean).join(": ");
  }
}
