/** @file A row of 500 bits as a picture: a large dot for +1, a faint one for -1, none if erased. */

import { colour, pen } from "./elements.js";
import { SITES } from "./trial.js";

const COLUMNS = 25;
const LINES = SITES / COLUMNS;
const CELL = 16;

/**
 * For each site, the cell that shows it.
 * @typedef {number[]} Layout
 */

/** @type {Layout} */
export const AS_SENT = Array.from({ length: SITES }, (_, site) => site);

const across = (/** @type {number} */ cell) => (cell % COLUMNS) - (COLUMNS - 1) / 2;
const down = (/** @type {number} */ cell) => Math.floor(cell / COLUMNS) - (LINES - 1) / 2;
/** Where each pattern's +1s go first: to the left, to the top, and to the middle. */
const SHAPES = [
  (/** @type {number} */ cell) => across(cell) + Math.abs(down(cell)) / 100,
  (/** @type {number} */ cell) => down(cell) + Math.abs(across(cell)) / 100,
  (/** @type {number} */ cell) => Math.hypot(across(cell), down(cell)),
];

/**
 * An order of the sites in which three random patterns look like two halves and a disc.
 * @param {Int8Array[]} patterns
 * @returns {Layout}
 */
export function intoShapes(patterns) {
  const layout = [...AS_SENT];
  /** @type {(sites: number[], cells: number[], depth: number) => void} */
  const deal = (sites, cells, depth) => {
    if (depth === SHAPES.length) {
      sites.forEach((site, index) => (layout[site] = cells[index]));
      return;
    }
    const ranked = [...cells].sort((a, b) => SHAPES[depth](a) - SHAPES[depth](b));
    const high = sites.filter((site) => patterns[depth][site] > 0);
    const low = sites.filter((site) => patterns[depth][site] < 0);
    deal(high, ranked.slice(0, high.length), depth + 1);
    deal(low, ranked.slice(high.length), depth + 1);
  };
  deal(AS_SENT, AS_SENT, 0);
  return layout;
}

/**
 * @param {HTMLCanvasElement} canvas
 * @param {Int8Array} bits In a sum of copies, a surer bit gets a larger dot.
 * @param {Layout} layout
 * @param {number} pattern Whose colour to use, or -1 for plain ink.
 */
export function drawTile(canvas, bits, layout, pattern = -1) {
  const [width, height] = [(COLUMNS + 1) * CELL, (LINES + 1) * CELL];
  if (canvas.width !== width) Object.assign(canvas, { width, height });
  const context = pen(canvas);
  const surest = Math.max(...bits.map(Math.abs));
  context.clearRect(0, 0, width, height);
  for (const sign of [-1, 1]) {
    context.fillStyle = colour(sign < 0 ? "edge" : pattern < 0 ? "ink" : `pattern-${pattern}`);
    bits.forEach((bit, site) => {
      if (Math.sign(bit) !== sign) return;
      const radius = CELL * (sign < 0 ? 0.12 : 0.24 + (0.22 * bit) / surest);
      const [x, y] = [across(layout[site]), down(layout[site])];
      context.beginPath();
      context.arc(width / 2 + x * CELL, height / 2 + y * CELL, radius, 0, 2 * Math.PI);
      context.fill();
    });
  }
}
