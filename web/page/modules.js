/** @file The three modules at one moment of their settling: their bits, and their overlaps. */

import { html, part, svg } from "./elements.js";
import { drawTile } from "./tiles.js";
import { moduleAt } from "./trial.js";
import { outcome, patternName } from "./wording.js";

/** @typedef {import("./trial.js").Token} Token */

const THREE = [0, 1, 2];
const panels = ["A", "B", "C"].map((letter) => panel(`Module ${letter}`));

/**
 * Builds a module's two places on the page: a small one in the result, and a full one below.
 * @param {string} name
 */
function panel(name) {
  const tiles = [0, 1].map(() => html("canvas", { "class": "tile", "role": "img", "aria-label": name }));
  const holdings = [html("span", {}), html("span", {})];
  const history = svg("svg", {
    "class": "history", "viewBox": "-2 -8 104 116", "preserveAspectRatio": "none", "aria-hidden": "true",
  });
  const cursor = svg("line", { y1: -8, y2: 108 });
  const overlaps = THREE.map((pattern) => {
    const [label, bar, value] = [html("span", {}), html("i", {}), html("span", {})];
    const track = html("span", { class: "bar" }, bar);
    return { label, bar, value, line: html("div", { class: `overlap p${pattern}` }, label, track, value) };
  });

  const caption = html("figcaption", {}, html("b", {}, name), holdings[0]);
  part("glance-modules").append(html("figure", {}, tiles[0], caption));
  const heading = html("h3", {}, `${name} `, holdings[1]);
  const bars = html("div", {}, ...overlaps.map(({ line }) => line));
  part("modules").append(html("div", { class: "module" }, heading, tiles[1], bars, history));
  return { tiles, holdings, history, cursor, overlaps };
}

/**
 * Draws what holds for the whole run.
 * @param {Token} token
 */
export function showRun(token) {
  panels.forEach(({ history, cursor, overlaps }, module) => {
    const lines = THREE.map((pattern) => {
      const points = token.overlaps.map(
        (moment, at) => `${place(token, at)},${100 - Math.abs(moment[module][pattern])}`,
      );
      return svg("polyline", { class: `p${pattern}`, points: points.join(" ") });
    });
    history.replaceChildren(...lines, cursor);
    if (token.recued_at !== null) {
      history.prepend(svg("rect", { x: place(token, token.recued_at), y: -8, width: 104, height: 116 }));
    }
    overlaps.forEach(({ label }, pattern) => (label.textContent = patternName(token, pattern)));
  });
  const key = (/** @type {number} */ pattern) =>
    html("span", {}, html("i", { class: `stroke p${pattern}` }), ` ${patternName(token, pattern)}`);
  part("line-legend").replaceChildren(...THREE.map(key));
  part("outcome").textContent = outcome(token);
  part("recueing").hidden = token.recued_at === null;
}

/**
 * @param {Token} token
 * @param {import("./tiles.js").Layout} layout
 * @param {number} moment
 */
export function showMoment(token, layout, moment) {
  const last = token.overlaps.length - 1;
  panels.forEach(({ tiles, holdings, cursor, overlaps }, module) => {
    const { bits, held } = moduleAt(token, moment, module);
    const adrift = moment === last ? "went astray" : "undecided";
    for (const tile of tiles) drawTile(tile, bits, layout, held);
    for (const it of holdings) it.textContent = held < 0 ? adrift : `found ${patternName(token, held)}`;
    for (const end of ["x1", "x2"]) cursor.setAttribute(end, `${place(token, moment)}`);
    overlaps.forEach(({ bar, value }, pattern) => {
      const overlap = Math.abs(token.overlaps[moment][module][pattern]);
      bar.style.width = `${overlap}%`;
      value.textContent = (overlap / 100).toFixed(2);
    });
  });

  const phase = token.recued_at !== null && moment >= token.recued_at ? "re-cueing" : "settling";
  const name = `${phase}, ${moment} of ${last}`;
  part("moment-name").textContent = name;
  part("moment").setAttribute("aria-valuetext", name);
  part("glance-outcome").textContent = moment === last
    ? outcome(token)
    : `All three modules start from what was received, and push each other apart: ${name}.`;
}

/**
 * Where a moment lies on the time axis, from 0 to 100.
 * @param {Token} token
 * @param {number} moment
 */
function place(token, moment) {
  return (100 * moment) / Math.max(1, token.overlaps.length - 1);
}
