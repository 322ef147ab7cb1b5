/** @file The frame with its damage: as it travels, and sorted back into rows. */

import { colour, find, part, pen } from "./elements.js";
import { SITES } from "./trial.js";
import { grouped, percent } from "./wording.js";

/** @typedef {import("./trial.js").Trial} Trial */

const rows = find("rows", HTMLCanvasElement);

/** @param {(row: number) => void} clicked */
export function setUpFrame(clicked) {
  rows.addEventListener("click", (event) => {
    clicked(Math.floor((event.offsetY / rows.clientHeight) * rows.height));
  });
}

/** @param {Trial} trial */
export function showFrame(trial) {
  paint(find("wire", HTMLCanvasElement), trial.wire);
  paint(rows, trial.rows);
  rows.style.height = `${rows.height * (rows.height > 80 ? 2 : 3)}px`;

  const { damage, copies } = trial;
  for (const kind of /** @type {const} */ (["intact", "flipped", "erased"])) {
    const count = `${grouped(damage[kind])} ${kind} (${percent(damage[kind], damage.all)})`;
    part(`${kind}-count`).textContent = count;
  }
  const copy = copies > 1 ? `The first of ${copies} copies, as` : "As";
  part("wire-name").textContent = `${copy} it travels, line after line`;
}

/** @param {import("./trial.js").Token} token */
export function markRow({ row, word }) {
  const { style } = part("row-marker");
  style.top = `${(100 * row) / rows.height}%`;
  style.height = `${100 / rows.height}%`;
  part("rows-name").textContent =
    `Sorted back into ${rows.height} rows. The box marks row ${row + 1}: “\u2068${word}\u2069”`;
}

/**
 * A pixel for each bit. An erased one stays clear, and the hatching behind it shows.
 * @param {HTMLCanvasElement} canvas
 * @param {import("./trial.js").Passage} passage
 */
function paint(canvas, { sent, received }) {
  Object.assign(canvas, { width: SITES, height: sent.length / SITES });
  const [high, low, flipped] = ["bit-high", "bit-low", "flipped"].map(
    (name) => parseInt(`${colour(name).slice(1)}ff`, 16),
  );
  const image = new ImageData(canvas.width, canvas.height);
  const pixels = new DataView(image.data.buffer);
  received.forEach((bit, at) => {
    if (bit) pixels.setUint32(4 * at, bit !== sent[at] ? flipped : bit > 0 ? high : low);
  });
  pen(canvas).putImageData(image, 0, 0);
}
