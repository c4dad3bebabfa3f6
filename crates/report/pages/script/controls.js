// The buttons, menus and sliders. What is drawn is always read from them, so the two cannot differ.

import { find, findOptional, setText } from "report/dom.js";

/** @import { View } from "report/view.js" */

/** The milliseconds for which each draw is shown. */
const DRAW_SHOWN = 250;

export class Controls {
  /**
   * @param {View} view
   * @param {() => void} onNextDraw
   */
  constructor(view, onNextDraw) {
    this.view = view;
    this.menus = Object.fromEntries(["contrast", "stretch", "tool"].map((id) => [id, find(`#${id}`, HTMLSelectElement)]));
    this.wipeSlider = find("#wipe", HTMLInputElement);
    this.planeSlider = findOptional("#plane", HTMLInputElement);
    this.marksBox = findOptional("#show-marks", HTMLInputElement);
    this.unpinButton = find("#unpin", HTMLButtonElement);
    this.shownDraw = 0;

    for (const [id, factor] of Object.entries({ "#zoom-in": 2, "#zoom-out": 0.5, "#zoom-all": 0 })) {
      find(id, HTMLButtonElement).addEventListener("click", () => view.zoomOnCursor(factor));
    }
    this.unpinButton.addEventListener("click", () => view.unpin());
    this.planeSlider?.addEventListener("input", () => {
      view.goTo([...(view.isPinned && view.cursor ? view.cursor : view.crossing).slice(0, 2), Number(this.planeSlider?.value)]);
    });
    for (const type of ["input", "change"]) document.addEventListener(type, view.onChange);
    this.playDraws(onNextDraw);
  }

  /** The name of the range of the grey scale. */
  get range() {
    return this.menus.contrast.value;
  }

  get stretch() {
    return this.menus.stretch.value;
  }

  get dragsLine() {
    return this.menus.tool.value === "line";
  }

  get showsMarks() {
    return this.marksBox?.checked ?? false;
  }

  /** The share of the wipe that shows the data. */
  get wipe() {
    return this.wipeSlider.valueAsNumber / 100;
  }

  set wipe(share) {
    this.wipeSlider.valueAsNumber = 100 * share;
    this.view.onChange();
  }

  /** Makes the controls that stand for a part of the view follow it. */
  follow() {
    const { view, planeSlider } = this;
    this.unpinButton.disabled = !view.isPinned;
    document.body.classList.toggle("takes-drags", view.zoom > 1 || this.dragsLine);
    if (!planeSlider) return;
    planeSlider.valueAsNumber = view.crossing[2];
    setText(find("#plane + output", HTMLElement), planeSlider.value);
  }

  /** @param {() => void} onNextDraw */
  playDraws(onNextDraw) {
    const button = findOptional("#play", HTMLButtonElement);
    if (!button) return;
    const count = Number(find("[data-draws]", HTMLElement).dataset.draws);
    const next = () => {
      this.shownDraw = (this.shownDraw + 1) % count;
      onNextDraw();
    };
    let timer = 0;
    const playOrPause = () => {
      clearInterval(timer);
      timer = timer ? 0 : setInterval(next, DRAW_SHOWN);
      button.textContent = timer ? "Pause" : "Play";
    };
    button.addEventListener("click", playOrPause);
    if (!matchMedia("(prefers-reduced-motion: reduce)").matches) playOrPause();
  }
}
