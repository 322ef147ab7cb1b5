/** @file Playing, pausing and stepping through the moments of a run. */

import { find, part } from "./elements.js";

/** The start is held longer, so that the eye can take in the noise. */
const FIRST_MS = 800;
const MOMENT_MS = 380;
/** A long run is played faster, to end in about this time. */
const RUN_MS = 5000;

const scrubber = find("moment", HTMLInputElement);
const reducedMotion = matchMedia("(prefers-reduced-motion: reduce)");

/** @type {(moment: number) => void} */
let show = () => {};
let timer = 0;

export function setUpPlayer() {
  const step = (/** @type {number} */ by) => {
    pause();
    go(scrubber.valueAsNumber + by);
  };
  part("play").addEventListener("click", () => {
    if (timer) pause();
    else play(scrubber.value === scrubber.max ? 0 : scrubber.valueAsNumber);
  });
  part("replay").addEventListener("click", () => (timer ? pause() : play(0)));
  part("back").addEventListener("click", () => step(-1));
  part("forward").addEventListener("click", () => {
    step(scrubber.value === scrubber.max ? -scrubber.valueAsNumber : 1);
  });
  scrubber.addEventListener("input", () => step(0));
}

/**
 * Takes a new run, and shows its end.
 * @param {number} moments
 * @param {(moment: number) => void} draw
 * @param {boolean} mayPlay Plays it instead, unless the visitor has asked for less motion.
 */
export function load(moments, draw, mayPlay) {
  pause();
  show = draw;
  scrubber.max = `${moments - 1}`;
  if (mayPlay && !reducedMotion.matches) play(0);
  else go(moments - 1);
}

/** @param {number} moment The scrubber keeps it within the run. */
function go(moment) {
  scrubber.valueAsNumber = moment;
  show(scrubber.valueAsNumber);
}

/** @param {number} moment */
function play(moment) {
  const last = Number(scrubber.max);
  go(moment);
  if (moment >= last) {
    pause();
    return;
  }
  const wait = moment === 0 ? FIRST_MS : Math.min(MOMENT_MS, RUN_MS / last);
  timer = setTimeout(() => play(moment + 1), wait);
  part("play").textContent = part("replay").textContent = "Pause";
}

function pause() {
  clearTimeout(timer);
  timer = 0;
  part("play").textContent = "Play";
  part("replay").textContent = "Watch it settle";
}
