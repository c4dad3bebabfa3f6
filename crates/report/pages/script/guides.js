// The cursor, the profile's line, the lines at which a volume is cut, and the wipe's divider.

/** @import { Pane } from "report/pane.js" */
/** @import { Place } from "report/view.js" */

/** The least side of the cursor's square, and the radius of the divider's handle, in CSS pixels. */
const CURSOR_SIDE = 9;
export const HANDLE_RADIUS = 12;

/**
 * @param {Pane} pane
 * @param {boolean} showsLine
 */
export function drawGuides(pane, showsLine) {
  const { view, canvas } = pane;
  const pointOf = (/** @type {Place} */ pixel) => pane.pointOf(pixel.map((at) => at + 0.5));
  const side = Math.max(pane.transform.a, CURSOR_SIDE * devicePixelRatio);
  if (view.grid.is_volume) {
    // The lines leave a gap around the voxel itself.
    const [x, y] = pointOf(view.crossing);
    const lines = `M0 ${y}H${x - side}M${x + side} ${y}H${canvas.width}M${x} 0V${y - side}M${x} ${y + side}V${canvas.height}`;
    pane.stroke(new Path2D(lines), "#fff8");
  }
  if (showsLine || view.isDrawing) pane.stroke(new Path2D(`M${view.line.map(pointOf).join("L")}`), "#ffd60a", 1.5);
  if (view.cursor) {
    const [[x, y], square] = [pointOf(view.cursor), new Path2D()];
    square.rect(x - side / 2, y - side / 2, side, side);
    pane.stroke(square, "#ff3b30", view.isPinned ? 2 : 1);
  }
}

/**
 * @param {Pane} pane
 * @param {number} share That of the pane's width to its left.
 */
export function drawDivider(pane, share) {
  const { pen, canvas } = pane;
  const [x, y, radius] = [share * canvas.width, canvas.height / 2, HANDLE_RADIUS * devicePixelRatio];
  pane.stroke(new Path2D(`M${x} 0V${canvas.height}`), "#fff", 2);
  if (pane.depth !== 2) return;
  const handle = new Path2D();
  handle.arc(x, y, radius, 0, 2 * Math.PI);
  Object.assign(pen, { fillStyle: "#fff" }).fill(handle);
  const arrow = (/** @type {number} */ side) => `M${x + 0.75 * side} ${y}l${-0.5 * side} ${0.4 * side}v${-0.8 * side}z`;
  Object.assign(pen, { fillStyle: "#1c2330" }).fill(new Path2D(arrow(radius) + arrow(-radius)));
}
