/** @file The frame with its damage: as it travels, and sorted back into rows. */

import { find, paint, part } from "./elements.js";
import { colour } from "./palette.js";
import { SITES } from "./trial.js";
import { grouped, percent, quoted } from "./wording.js";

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
  drawPassage(find("wire", HTMLCanvasElement), trial.wire);
  drawPassage(rows, trial.rows);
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
    `Sorted back into ${rows.height} rows. The box marks row ${row + 1}: ${quoted(word)}`;
}

/**
 * A pixel for each bit. An erased one stays clear, and the hatching behind it shows.
 * @param {HTMLCanvasElement} canvas
 * @param {import("./trial.js").Passage} passage
 */
function drawPassage(canvas, { sent, received }) {
  const [high, low, flipped] = ["bit-high", "bit-low", "flipped"].map((name) => colour(name) + 255);
  paint(canvas, SITES, sent.length / SITES, (put) => {
    for (let at = 0; at < sent.length; at++) {
      if (received[at]) put(at, received[at] !== sent[at] ? flipped : sent[at] > 0 ? high : low);
    }
  });
}
