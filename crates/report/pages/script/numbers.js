// Numbers for people to read, and a little arithmetic.

/**
 * The power of ten of a number's first digit.
 * @param {number} value
 */
export function firstPower(value) {
  return Math.floor(Math.log10(Math.abs(value)));
}

/**
 * A value down to the digit of 10 to the power `last`. `src/numbers.rs` does the like.
 * @param {number} value
 * @param {number} last
 */
export function showNumber(value, last) {
  if (Number.isNaN(value)) return "missing";
  if (value === 0) return "0";
  const first = firstPower(value);
  if (!Number.isFinite(last)) return showNumber(value, first - 3);
  if (last >= -7 && last <= 4 && first < 12) return value.toFixed(Math.max(-last, 0));
  return value.toExponential(clamp(first - last, 0, 15));
}

/**
 * @param {number} value
 * @param {number} least
 * @param {number} most
 */
export function clamp(value, least, most) {
  return Math.max(Math.min(value, most), least);
}
