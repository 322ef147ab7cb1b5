/** @file Measuring the message at every rate of flips, one point after another. */

import { Trouble, fetchPoint } from "./api.js";
import { MOST_FLIPS, drawCurve, setUpCurve } from "./curve.js";
import { part } from "./elements.js";

/** @typedef {import("./api.js").Settings} Settings */

const STRIDE = 2;

/** @type {import("./curve.js").Measured[]} */
let points = [];
/** @type {AbortController | null} */
let running = null;
/** What the points were measured under. */
let basis = "";

/** @param {() => Settings} read */
export function setUpSweep(read) {
  const draw = () => drawCurve(points, 100 * read().flip);
  part("sweep").addEventListener("click", () => (running ? end("Stopped.") : sweep(read(), draw)));
  setUpCurve(draw);
}

/**
 * Moves the mark on the curve. If the curve no longer holds, it is dropped and its sweep cancelled.
 * @param {Settings} settings
 */
export function reviseSweep(settings) {
  if (basis && basis !== basisOf(settings)) {
    [points, basis] = [[], ""];
    end("The settings have changed. Sweep again for their curve.");
  }
  drawCurve(points, 100 * settings.flip);
}

/**
 * A curve covers every rate of flips and both decoders, and stands for any seed.
 * @param {Settings} settings
 */
function basisOf({ text, erase, burst, t_enc: tEnc, copies }) {
  return JSON.stringify([text, erase, burst, tEnc, copies]);
}

/**
 * @param {Settings} settings
 * @param {() => void} draw
 */
async function sweep(settings, draw) {
  running = new AbortController();
  const { signal } = running;
  [points, basis] = [[], basisOf(settings)];
  part("sweep").textContent = "Stop";
  part("sweep-note").textContent = "Sweeping…";
  try {
    for (let flips = 0; flips <= MOST_FLIPS; flips += STRIDE) {
      const seed = crypto.getRandomValues(new Uint32Array(1))[0];
      const point = await fetchPoint({ ...settings, flip: flips / 100, seed }, signal);
      if (signal.aborted) return;
      points.push({ ...point, flips });
      draw();
    }
    end(`The dynamics alone ${reach("dynamics")}. The full decoder ${reach("full")}.`);
  } catch (error) {
    if (!(error instanceof Trouble)) throw error;
    if (!signal.aborted) end(error.message);
  }
}

/** @param {"dynamics" | "full"} decoder */
function reach(decoder) {
  const first = points.findIndex((point) => point[decoder] < point.sent);
  if (first === 0) return "lost messages even with no flips";
  return `delivered every message up to ${points[(first < 0 ? points.length : first) - 1].flips}% flips`;
}

/** @param {string} note */
function end(note) {
  if (running) running.abort();
  running = null;
  part("sweep").textContent = "Sweep the noise";
  part("sweep-note").textContent = note;
}
