/** @file One token's row on its way to the modules: patterns, mixture, mask, and what arrives. */

import { find, part } from "./elements.js";
import { drawTile } from "./tiles.js";
import { damageName, patternName } from "./wording.js";

/**
 * @param {import("./trial.js").Trial} trial
 * @param {import("./trial.js").Token} token
 * @param {import("./tiles.js").Layout} layout
 */
export function showRow(trial, token, layout) {
  /** @type {(id: string, bits: Int8Array, pattern?: number) => void} */
  const draw = (id, bits, pattern) => drawTile(find(id, HTMLCanvasElement), bits, layout, pattern);
  token.patterns.forEach((pattern, index) => {
    draw(`pattern-${index}`, pattern, index);
    part(`pattern-${index}-name`).textContent = patternName(token, index);
  });
  for (const id of ["glance-sent", "mixture", "unmasked"]) draw(id, token.mixture);
  draw("mask", token.mask);
  draw("masked", token.mixture.map((bit, site) => bit * token.mask[site]));
  draw("glance-cue", token.cue);

  part("glance-damage").textContent = damageName(trial);
  part("unmasking").hidden = trial.status !== "unreadable";
  document.querySelectorAll(".word").forEach((quote) => (quote.textContent = token.word));
}
