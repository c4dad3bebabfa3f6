// What a mouse, a pen or fingers do on a pane.

import { HANDLE_RADIUS } from "report/guides.js";
import { clamp } from "report/numbers.js";

/** @import { Controls } from "report/controls.js" */
/** @import { Pane } from "report/pane.js" */
/** @import { Place } from "report/view.js" */

/** A press that moves less than this many CSS pixels is a click. */
const CLICK_REACH = 5;
/** The pointer has rested on a pixel if it stays for this many milliseconds. */
const REST_TIME = 250;
/** A pointer that was last seen within this share of a pane from its edge was on its way out. */
const EDGE_SHARE = 0.12;

/** The pixel on which the pointer last rested, in any pane. @type {Place | undefined} */
let rested;
let restTimer = 0;

/**
 * @param {Pane} pane
 * @param {Controls} controls
 * @param {boolean} hasDivider
 */
export function listenToPointer(pane, controls, hasDivider) {
  const { canvas, view } = pane;
  /** The last event of each pointer that is down. @type {Map<number, PointerEvent>} */
  const pressed = new Map();
  /** What the present press does. @type {"click" | "pan" | "line" | "wipe"} */
  let gesture = "click";
  let isLeaving = false;

  const sharesAt = (/** @type {MouseEvent} */ { clientX, clientY }) => {
    const { left, top, width, height } = canvas.getBoundingClientRect();
    return [(clientX - left) / width, (clientY - top) / height];
  };
  const isOnDivider = (/** @type {MouseEvent} */ event) =>
    hasDivider && Math.abs(sharesAt(event)[0] - controls.wipe) * canvas.clientWidth <= HANDLE_RADIUS;

  /** @param {PointerEvent} event */
  function hover(event) {
    canvas.style.cursor = isOnDivider(event) ? "ew-resize" : "";
    if (view.isPinned) return;
    const pixel = view.moveCursor(pane.placeAt(event));
    isLeaving = sharesAt(event).some((share) => Math.min(share, 1 - share) < EDGE_SHARE);
    clearTimeout(restTimer);
    restTimer = setTimeout(() => ([rested, isLeaving] = [pixel, false]), REST_TIME);
  }

  /**
   * @param {PointerEvent} before
   * @param {PointerEvent} now
   */
  function drag(before, now) {
    const other = [...pressed.values()].find(({ pointerId }) => pointerId !== now.pointerId);
    if (gesture === "click") gesture = isOnDivider(before) ? "wipe" : "pan";
    if (gesture === "wipe") controls.wipe = sharesAt(now)[0];
    else if (gesture === "line") view.moveCursor(pane.placeAt(now));
    else if (other) view.zoomAround(distance(now, other) / distance(before, other) || 1, pane.placeAt(other));
    else view.panBy(pane.placeAt(before).map((at, axis) => at - pane.placeAt(now)[axis]));
  }

  /** @param {PointerEvent} event */
  function click(event) {
    const place = pane.placeAt(event);
    if (view.isPinned && view.cursor?.every((at, axis) => at === Math.floor(place[axis]))) view.unpin();
    else view.pin(place);
  }

  canvas.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    canvas.setPointerCapture(event.pointerId);
    pressed.set(event.pointerId, event);
    gesture = pressed.size > 1 ? "pan" : event.shiftKey || controls.dragsLine ? "line" : "click";
    view.isDrawing = false;
    if (gesture === "line") view.startLine(pane.placeAt(event));
  });
  canvas.addEventListener("pointermove", (event) => {
    const before = pressed.get(event.pointerId);
    if (!before) return hover(event);
    if (gesture === "click" && distance(before, event) < CLICK_REACH) return;
    drag(before, event);
    pressed.set(event.pointerId, event);
  });
  for (const type of /** @type {const} */ (["pointerup", "pointercancel"])) {
    canvas.addEventListener(type, (event) => {
      if (pressed.delete(event.pointerId) && gesture === "click" && type === "pointerup") click(event);
      view.isDrawing = false;
      view.onChange();
    });
  }
  // On its way to a button the pointer crosses other pixels. The one that was pointed at is that on which it rested.
  canvas.addEventListener("pointerleave", () => {
    clearTimeout(restTimer);
    if (isLeaving && rested && !view.isPinned) view.moveCursor(rested);
    isLeaving = false;
  });
  // Otherwise the browser may take two fingers for a scroll.
  canvas.addEventListener("touchmove", (event) => event.touches.length > 1 && event.preventDefault(), { passive: false });
  // A pinch on a touchpad comes as a wheel with Ctrl.
  canvas.addEventListener("wheel", (event) => {
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    view.zoomAround(Math.exp(-clamp(event.deltaY, -50, 50) / 100), pane.placeAt(event));
  }, { passive: false });
}

/**
 * @param {MouseEvent} first
 * @param {MouseEvent} second
 */
function distance(first, second) {
  return Math.hypot(first.clientX - second.clientX, first.clientY - second.clientY);
}
