/** @file A row of 500 bits as a picture: a large dot for +1, a faint one for -1, none if erased. */

import { paint } from "./elements.js";
import { colour } from "./palette.js";
import { SITES } from "./trial.js";

const COLUMNS = 25;
const LINES = SITES / COLUMNS;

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
  AS_SENT.map((cell) => across(cell) + Math.abs(down(cell)) / 100),
  AS_SENT.map((cell) => down(cell) + Math.abs(across(cell)) / 100),
  AS_SENT.map((cell) => Math.hypot(across(cell), down(cell))),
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
    const ranked = [...cells].sort((a, b) => SHAPES[depth][a] - SHAPES[depth][b]);
    const high = sites.filter((site) => patterns[depth][site] > 0);
    const low = sites.filter((site) => patterns[depth][site] < 0);
    deal(high, ranked.slice(0, high.length), depth + 1);
    deal(low, ranked.slice(high.length), depth + 1);
  };
  deal(AS_SENT, AS_SENT, 0);
  return layout;
}

/**
 * What each canvas shows, and its width on the screen. Dots are drawn at that very size, as scaling
 * would give them a moiré.
 * @typedef {{bits: Int8Array, layout: Layout, ink: number, width: number}} Tile
 * @type {Map<Element, Tile>}
 */
const tiles = new Map();

const sizes = new ResizeObserver((entries) => {
  for (const { target, contentRect } of entries) {
    const tile = tiles.get(target);
    if (!tile || !(target instanceof HTMLCanvasElement)) continue;
    tile.width = Math.round(contentRect.width * devicePixelRatio);
    render(target, tile);
  }
});

/**
 * @param {HTMLCanvasElement} canvas
 * @param {Int8Array} bits In a sum of copies, a surer bit gets a larger dot.
 * @param {Layout} layout
 * @param {number} pattern Whose colour to use, or -1 for plain ink.
 */
export function drawTile(canvas, bits, layout, pattern = -1) {
  const before = tiles.get(canvas);
  if (!before) sizes.observe(canvas);
  const ink = colour(pattern < 0 ? "ink" : `pattern-${pattern}`);
  const tile = { bits, layout, ink, width: before ? before.width : 0 };
  tiles.set(canvas, tile);
  // Most tiles stay as they are while a slider moves.
  const isDrawn = before && before.ink === ink && same(before.bits, bits) && same(before.layout, layout);
  if (!isDrawn) render(canvas, tile);
}

/**
 * @param {Int8Array | Layout} these
 * @param {Int8Array | Layout} those
 */
function same(these, those) {
  return AS_SENT.every((site) => these[site] === those[site]);
}

/**
 * @param {HTMLCanvasElement} canvas
 * @param {Tile} tile
 */
function render(canvas, { bits, layout, ink, width }) {
  const pitch = width / (COLUMNS + 1);
  if (pitch < 1) return;
  const height = Math.round(pitch * (LINES + 1));
  const faint = colour("edge");
  const surest = Math.max(...bits.map(Math.abs));
  paint(canvas, width, height, (put) => {
    bits.forEach((bit, site) => {
      if (bit === 0) return;
      // The last half pixel of the reach is the dot's soft edge.
      const reach = 0.5 + pitch * (bit < 0 ? 0.1 : 0.22 + (0.22 * bit) / surest);
      const cx = (width - 1) / 2 + pitch * across(layout[site]);
      const cy = (height - 1) / 2 + pitch * down(layout[site]);
      for (let y = Math.ceil(cy - reach); y < cy + reach; y++) {
        for (let x = Math.ceil(cx - reach); x < cx + reach; x++) {
          const cover = Math.min(1, reach - Math.sqrt((x - cx) ** 2 + (y - cy) ** 2));
          if (cover > 0) put(y * width + x, (bit < 0 ? faint : ink) + Math.round(255 * cover));
        }
      }
    });
  });
}
