/** @param {number} n */
export const whole = (n) => Math.round(n).toLocaleString("en");

/** @param {number} n */
export const rate = (n) => (n < 10 ? n.toLocaleString("en", { maximumFractionDigits: 1 }) : whole(n));

/** @param {number} n */
export const compact = (n) => n.toLocaleString("en", { notation: "compact", maximumSignificantDigits: 3 });

/**
 * @param {number} n
 * @param {string} noun
 */
export const counted = (n, noun) => `${whole(n)} ${noun}${n === 1 ? "" : "s"}`;

/** @param {number} ms */
export function duration(ms) {
  const seconds = Math.max(0, Math.floor(ms / 1000));
  const units = { d: 86_400, h: 3600, min: 60 };
  const [unit, size] = Object.entries(units).find(([, size]) => seconds >= 2 * size) ?? ["s", 1];
  return `${Math.floor(seconds / size)} ${unit}`;
}

/** @param {string} time */
export const since = (time) => duration(Date.now() - Date.parse(time));

/**
 * Rounds n up to a value for the top of an axis. Half of that value is a round number too.
 * @param {number} n
 */
export function ceiling(n) {
  const power = 10 ** Math.floor(Math.log10(Math.max(n, 1)));
  return power * ([2, 3, 4, 6, 8].find((step) => step * power >= n) ?? 10);
}

/**
 * After the palette, golden-angle steps keep neighbours apart.
 * @param {number} index
 */
export const colour = (index) => (index < 6 ? `var(--series-${index})` : `oklch(0.68 0.13 ${(index * 137.5) % 360})`);
