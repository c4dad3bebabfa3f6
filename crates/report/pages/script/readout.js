// The values under the cursor, in words.

import { firstPower, showNumber } from "report/numbers.js";

/** @import { Report } from "report/main.js" */
/** @import { Place } from "report/view.js" */

/**
 * Where a pixel lies in the image, and a line for each channel.
 * @param {Report} report
 * @param {Place} pixel
 */
export function describePixel({ layers, sharp, view, chunks }, pixel) {
  const [column, row, plane] = pixel;
  const place = `${view.grid.is_volume ? `Plane ${plane}, row` : "Row"} ${row}, column ${column}${view.isPinned ? " (pinned)" : ""}:`;
  const names = ["recorded", "data", sharp, "lower", "upper"].filter((name) => name in layers);
  const read = names.map((name) => layers[name].valuesAt(pixel));
  if (read.includes(undefined)) return `${place} ${chunks.loading.size > 0 ? "loading" : "its values are not beside this page"}`;

  const { channels, exponent } = layers[sharp];
  const lines = Array.from({ length: channels }, (_, channel) => {
    const values = Object.fromEntries(names.map((name, index) => [name, read[index]?.[channel] ?? NaN]));
    // A thousandth of the interval's width is enough, and more than is stored would be made up.
    const last = values.upper > values.lower ? Math.max(firstPower(values.upper - values.lower) - 3, exponent) : exponent;
    const show = (/** @type {string} */ name) => showNumber(values[name], last);
    const parts = [
      "recorded" in values ? `data ${show("recorded")}, without the background ${show("data")}` : `data ${show("data")}`,
      `${sharp === "map" ? "sharp" : sharp} ${show(sharp)}`,
      ...("lower" in values ? [`interval ${show("lower")} to ${show("upper")}`] : []),
    ];
    return `${channels > 1 ? ["\nred:", "\ngreen:", "\nblue:"][channel] : ""} ${parts.join(", ")}`;
  });
  return place + lines.join("");
}
