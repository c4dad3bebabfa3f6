// What the keyboard does on a pane.

/** @import { Pane } from "report/pane.js" */

/** The steps across, down and into the pane. @type {Record<string, number[] | undefined>} */
const STEPS = {
  ArrowLeft: [-1, 0, 0], ArrowRight: [1, 0, 0], ArrowUp: [0, -1, 0], ArrowDown: [0, 1, 0], PageUp: [0, 0, -1], PageDown: [0, 0, 1],
};
/** @type {Record<string, number | undefined>} */
const ZOOMS = { "+": 2, "=": 2, "-": 0.5, 0: 0 };

/** @param {Pane} pane */
export function listenToKeys(pane) {
  pane.canvas.addEventListener("keydown", (event) => {
    if (!event.ctrlKey && !event.metaKey && !event.altKey && press(pane, event)) event.preventDefault();
  });
}

/**
 * Says whether the key means anything.
 * @param {Pane} pane
 * @param {KeyboardEvent} event
 */
function press(pane, { key, shiftKey }) {
  const [{ view }, step, zoom] = [pane, STEPS[key], ZOOMS[key]];
  const place = [...(view.cursor ?? (view.grid.is_volume ? view.crossing : view.middle))];
  if (step && (view.grid.is_volume || !step[2])) {
    const pixels = shiftKey ? 10 : 1;
    place[pane.across] += pixels * step[0];
    place[pane.down] += pixels * step[1] * (pane.isFlipped ? -1 : 1);
    place[pane.depth] += pixels * step[2];
    view.goTo(place);
  } else if (zoom !== undefined) view.zoomOnCursor(zoom);
  else if (key === "Escape" || (key === " " && view.isPinned)) view.unpin();
  else if (key === " ") view.pin(place);
  else if (key !== "Enter") return false;
  else if (view.isDrawing) view.isDrawing = false;
  else view.startLine(place);
  view.onChange();
  return true;
}
