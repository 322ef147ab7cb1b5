/** @file Wires the controls to the server, and its answers to the pictures. */

import { Trouble, fetchStart, fetchTrial } from "./api.js";
import { showCandidates } from "./candidates.js";
import { objection, readControls, setUpControls } from "./controls.js";
import { find, part } from "./elements.js";
import { markRow, setUpFrame, showFrame } from "./frame.js";
import { latest } from "./latest.js";
import { showMoment, showRun } from "./modules.js";
import { watchTheme } from "./palette.js";
import { load, setUpPlayer } from "./player.js";
import { showRow } from "./row.js";
import { reviseSweep, setUpSweep } from "./sweep.js";
import { AS_SENT, intoShapes } from "./tiles.js";
import { markToken, setUpTokens, showTokens, tellingToken } from "./tokens.js";
import { unpack } from "./trial.js";
import { showBusy, showTrouble, showVerdict } from "./verdict.js";

const sorted = find("sorted", HTMLInputElement);

/** @type {import("./trial.js").Trial | null} */
let trial = null;
/** The text of that trial. */
let text = "";
/**
 * The token that the visitor chose in that text.
 * @type {number | null}
 */
let chosen = null;
/** A button plays the settling. A drag shows its end, which is what the visitor is steering by. */
let mayPlay = true;
let hasStarted = false;

const update = latest(async (signal) => {
  showBusy(true);
  try {
    if (!hasStarted) start(await fetchStart());
    if (objection()) throw new Trouble(objection(), false);
    const settings = readControls();
    const packed = await fetchTrial(settings, signal);
    if (!signal.aborted) take(unpack(packed), settings.text);
  } catch (error) {
    if (!(error instanceof Trouble)) throw error;
    if (!signal.aborted) showTrouble(error);
  } finally {
    if (!signal.aborted) showBusy(false);
  }
});

/** @param {import("./api.js").Start} answer */
function start(answer) {
  if (hasStarted) return;
  hasStarted = true;
  setUpControls(answer, (isJump) => {
    mayPlay = isJump;
    update();
    reviseSweep(readControls());
  });
}

/**
 * @param {import("./trial.js").Trial} answer
 * @param {string} sent
 */
function take(answer, sent) {
  if (sent !== text) chosen = null;
  [trial, text] = [answer, sent];
  part("trial").hidden = false;
  showTrouble(null);
  showVerdict(trial);
  showTokens(trial.tokens);
  showFrame(trial);
  follow(mayPlay);
}

/** @param {boolean} isPlayed */
function follow(isPlayed) {
  if (!trial) return;
  const index = chosen === null ? tellingToken(trial.tokens) : chosen;
  const token = trial.tokens[index];
  const layout = sorted.checked ? intoShapes(token.patterns) : AS_SENT;
  markToken(index);
  markRow(token);
  showRow(trial, token, layout);
  showRun(token);
  showCandidates(token);
  load(token.overlaps.length, (moment) => showMoment(token, layout, moment), isPlayed);
}

/** @param {number} index */
function choose(index) {
  chosen = index;
  follow(true);
}

setUpTokens(choose);
setUpFrame((row) => {
  const index = trial ? trial.tokens.findIndex((token) => token.row === row) : -1;
  if (index >= 0) choose(index);
});
setUpPlayer();
setUpSweep(readControls);
sorted.addEventListener("input", () => follow(false));
part("retry").addEventListener("click", update);
watchTheme(() => {
  if (trial) showFrame(trial);
  follow(false);
});
update();
