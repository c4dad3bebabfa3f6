// One array of the result, such as the mean, at each of its levels of detail.

/** @import { Chunks } from "report/chunks.js" */
/** @import { Place } from "report/view.js" */

/**
 * The array, or a smaller copy of it. Its sizes go by column, row and plane.
 * @typedef {object} Level
 * @property {number} scale One of its pixels stands for this many columns and rows.
 * @property {Place} size
 * @property {Place} chunk_size
 * @property {boolean} is_in_page
 * @property {number} first_chunk
 */

/** @typedef {{ channels: number, exponent: number, reduction: string | null, levels: Level[] }} StoredLayer */

/**
 * A rectangle of a level's pixels, which runs along the axes `across` and `down`.
 * @typedef {object} Cut
 * @property {Level} level
 * @property {number} across
 * @property {number} down
 * @property {Place} from
 * @property {Place} to The first column, row and plane beyond it.
 */

/** The sign of the extreme that each reduction keeps. @type {Record<string, number | undefined>} */
const EXTREMES = { largest: 1, largest_or_missing: 1, smallest_or_missing: -1 };

export class Layer {
  /**
   * @param {StoredLayer} stored
   * @param {Chunks} chunks
   */
  constructor({ channels, exponent, reduction, levels }, chunks) {
    this.channels = channels;
    /** Its values are whole multiples of 10 to this power. */
    this.exponent = exponent;
    this.step = 10 ** exponent;
    /** From the finest to the coarsest. */
    this.levels = levels;
    /** How its smaller levels were made. */
    this.reduction = reduction;
    this.chunks = chunks;
  }

  /**
   * A level may be drawn at down to half its size, which would dim a lone peak. So if the levels keep the extreme
   * values, this gives each value the extreme of 2 by 2 neighbours.
   * @param {Float64Array} values
   * @param {number} columns
   */
  widenExtremes(values, columns) {
    const sign = EXTREMES[this.reduction ?? ""];
    if (!sign) return;
    for (const step of [1, columns]) {
      for (let at = 0; at + step < values.length; at++) {
        const endsRow = step === 1 && (at + 1) % columns === 0;
        if (!endsRow && sign * (values[at + step] - values[at]) > 0) values[at] = values[at + step];
      }
    }
  }

  /**
   * The value of each channel at a pixel, once it is loaded.
   * @param {Place} pixel
   */
  valuesAt(pixel) {
    const cut = { level: this.levels[0], across: 0, down: 1, from: pixel, to: pixel.map((at) => at + 1) };
    return this.read(cut, true)?.map((channel) => channel[0]);
  }

  /**
   * Each channel's values in a cut, row by row, once all of them are loaded.
   * @param {Cut} cut
   * @param {boolean} mayLoad
   */
  read({ level, across, down, from, to }, mayLoad) {
    const parts = this.partsOf(level, from, to, mayLoad);
    if (!parts) return undefined;
    const width = to[across] - from[across];
    const channels = Array.from({ length: this.channels }, () => new Float64Array(width * (to[down] - from[down])));
    for (const { chunk, corner, size } of parts) {
      const strides = [1, size[0], size[0] * size[1]];
      const first = from.map((at, axis) => Math.max(at, corner[axis]));
      const [columns, rows] = [across, down].map((axis) => Math.min(to[axis], corner[axis] + size[axis]) - first[axis]);
      const start = first.reduce((sum, at, axis) => sum + (at - corner[axis]) * strides[axis], 0);
      const [stride, step] = [strides[across], this.step];
      channels.forEach((values, channel) => {
        for (let row = 0; row < rows; row++) {
          const source = channel * size[0] * size[1] * size[2] + start + row * strides[down];
          const target = (first[down] - from[down] + row) * width + first[across] - from[across];
          for (let column = 0; column < columns; column++) values[target + column] = step * chunk[source + column * stride];
        }
      });
    }
    return channels;
  }

  /**
   * The chunks that hold a box of a level, once all of them are loaded.
   * @param {Level} level
   * @param {Place} from
   * @param {Place} to
   * @param {boolean} mayLoad
   */
  partsOf(level, from, to, mayLoad) {
    const counts = level.size.map((size, axis) => Math.ceil(size / level.chunk_size[axis]));
    const [first, end] = [from, to].map((place) => place.map((at, axis) => at / level.chunk_size[axis]));
    const parts = [];
    let isWhole = true;
    for (let z = Math.floor(first[2]); z < end[2]; z++) {
      for (let y = Math.floor(first[1]); y < end[1]; y++) {
        for (let x = Math.floor(first[0]); x < end[0]; x++) {
          const corner = [x, y, z].map((index, axis) => index * level.chunk_size[axis]);
          const size = corner.map((at, axis) => Math.min(level.chunk_size[axis], level.size[axis] - at));
          const number = level.first_chunk + (z * counts[1] + y) * counts[0] + x;
          const chunk = this.chunks.get(level.is_in_page, number, this.channels * size[0] * size[1] * size[2], mayLoad);
          if (chunk) parts.push({ chunk, corner, size });
          else isWhole = false;
        }
      }
    }
    return isWhole ? parts : undefined;
  }
}
