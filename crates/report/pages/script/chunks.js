// Loads and decodes the chunks of values. `src/chunks.rs` writes them, and describes their format.

import { create, find } from "report/dom.js";

/** Whole numbers of steps, by channel, plane, row and column. NaN is a missing value. @typedef {Float32Array | Float64Array} Chunk */

/** Chunks are forgotten, the longest unused first, once they take more memory than this. */
const MOST_BYTES = 600e6;
/** Single precision holds the whole numbers up to this exactly. */
const MOST_SINGLE = 2 ** 24;

export class Chunks {
  /**
   * @param {string} folder That of the files beside the page.
   * @param {string[]} endings How the text of each file must end.
   * @param {() => void} onLoad
   */
  constructor(folder, endings, onLoad) {
    this.folder = folder;
    this.endings = endings;
    this.onLoad = onLoad;
    /** In the order of their last use. @type {Map<string, Chunk>} */
    this.loaded = new Map();
    this.bytes = 0;
    /** How many have arrived so far. */
    this.arrived = 0;
    /** @type {Set<string>} */
    this.loading = new Set();
    /** Those whose files are absent, or belong to another run. @type {Set<string>} */
    this.failed = new Set();
  }

  /**
   * A chunk, if it is loaded. Otherwise this starts to load it, if `mayLoad` is true.
   * @param {boolean} isInPage
   * @param {number} number
   * @param {number} length The number of its values.
   * @param {boolean} mayLoad
   */
  get(isInPage, number, length, mayLoad) {
    const key = `${isInPage} ${number}`;
    const chunk = this.loaded.get(key);
    if (chunk) {
      this.loaded.delete(key);
      this.loaded.set(key, chunk);
    } else if (mayLoad && !this.loading.has(key) && !this.failed.has(key)) {
      this.loading.add(key);
      const text = isInPage ? Promise.resolve(find(`#chunk-${number}`, HTMLScriptElement).text) : this.readFile(number);
      text
        .then(inflate)
        .then((bytes) => this.keep(key, decode(bytes, length)))
        .catch(() => this.failed.add(key))
        .then(() => {
          this.loading.delete(key);
          this.onLoad();
        });
    }
    return chunk;
  }

  /**
   * @param {string} key
   * @param {Chunk} chunk
   */
  keep(key, chunk) {
    this.loaded.set(key, chunk);
    this.bytes += chunk.byteLength;
    this.arrived++;
    for (const [oldKey, old] of this.loaded) {
      if (this.bytes <= MOST_BYTES) break;
      this.loaded.delete(oldKey);
      this.bytes -= old.byteLength;
    }
  }

  /** @param {number} number */
  async readFile(number) {
    // A page within a notebook has no folder, and would ask the notebook's server.
    if (location.protocol === "about:") throw new Error("the page has no folder");
    /** @type {HTMLScriptElement & { chunk?: string }} */
    const script = create("script", { src: `${this.folder}/${number}.js` });
    await new Promise((resolve) => {
      script.onload = script.onerror = resolve;
      document.head.append(script);
    });
    script.remove();
    if (!script.chunk?.endsWith(this.endings[number])) throw new Error(`${script.src} is absent, or of another run`);
    return script.chunk;
  }
}

/** @param {string} base64 */
async function inflate(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  const inflated = new Response(bytes).body?.pipeThrough(new DecompressionStream("deflate"));
  return new Uint8Array(await new Response(inflated).arrayBuffer());
}

/**
 * @param {Uint8Array} bytes
 * @param {number} length
 * @returns {Chunk}
 */
function decode(bytes, length) {
  const steps = new Float64Array(length);
  let [next, previous, largest] = [0, 0, 0];
  for (let at = 0; at < length; at++) {
    // A code can have more than the 32 bits that shifts work on.
    const first = bytes[next];
    let code = 0;
    for (let weight = 1, isLast = false; !isLast; weight *= 128) {
      isLast = !(bytes[next] >= 128);
      code += weight * (bytes[next++] & 127);
    }
    if (code === 0) {
      steps[at] = NaN;
    } else if (code === 1) {
      [steps[at], largest] = [new DataView(bytes.buffer).getFloat64(next, true), Infinity];
      next += 8;
    } else {
      steps[at] = previous += first & 1 ? (code - 3) / 2 : -code / 2;
      largest = Math.max(largest, Math.abs(previous));
    }
  }
  return largest <= MOST_SINGLE ? new Float32Array(steps) : steps;
}
