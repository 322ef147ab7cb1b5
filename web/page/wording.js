/** @file The sentences that depend on how a trial went. */

/** @typedef {import("./trial.js").Trial} Trial */
/** @typedef {import("./trial.js").Token} Token */

/** What may give a token: its label, and what that means. */
export const STEPS = {
  settling: ["settled", "The modules came to rest on its three patterns."],
  recueing: ["re-cued", "They did at a second try, one module at a time."],
  parity: ["parity", "They did not, but the parity rows around it gave it back."],
  search: ["search", "A search chose the patterns that best fit its row and the parity rows."],
  lost: ["lost", "It did not arrive. A partial text has a gap there, or a wrong guess."],
};

/** @param {number} number */
export function grouped(number) {
  return number.toLocaleString("en");
}

/**
 * @param {number} share
 * @param {number} all
 */
export function percent(share, all) {
  return `${Math.round((100 * share) / all)}%`;
}

/**
 * A word of another script is isolated, lest its direction reorder the sentence around it.
 * @param {string} word
 */
export function quoted(word) {
  return /^[ -~]*$/.test(word) ? `“${word}”` : `“\u2068${word}\u2069”`;
}

/**
 * Patterns are counted from 1, as in the paper.
 * @param {Token} token
 * @param {number} index
 */
export function patternName(token, index) {
  return `pattern ${token.triplet[index] + 1}`;
}

/**
 * Flips are a share of the bits that were not erased, as on the slider.
 * @param {Trial} trial
 */
export function damageName({ damage: { flipped, erased, intact, all }, copies }) {
  if (copies > 1) return `${copies} copies, added up`;
  if (flipped && erased) return "flipped and erased";
  if (flipped) return `${percent(flipped, flipped + intact)} flipped`;
  return erased ? `${percent(erased, all)} erased` : "undamaged";
}

/**
 * The step that delivered the message, or was the last to try.
 * @param {Trial} trial
 */
export function stageName({ status, stage, tokens }) {
  if (status === "partial") return "pieced together by the search, and not verified";
  if (status === "unreadable") {
    return stage === "search" ? "by the dynamics and by the search" : "by the dynamics alone";
  }
  if (stage === "search") return "delivered by the search";
  const isRecued = tokens.some((token) => token.step === "recueing");
  return `delivered by the dynamics${isRecued ? ", with re-cueing" : ""}`;
}

/** @param {Trial} trial */
export function account(trial) {
  const { status, stage, tokens } = trial;
  const count = (/** @type {(token: Token) => unknown} */ test) =>
    `${tokens.filter(test).length} of ${tokens.length} token${tokens.length > 1 ? "s" : ""}`;
  const settled = `The network settled on ${count((token) => token.settled)}`;
  if (status === "partial") {
    const shown = count((token) => token.step);
    return `${damage(trial)} The search still got ${shown} right, and marks the gaps. ` +
      "The cryptographic check fails, so any word could be wrong.";
  }
  if (status === "unreadable") {
    const remedy = stage === "search"
      ? "That leaves too little to go on, and the receiver shows nothing rather than guess."
      : `${settled}, and too few of the frame’s other rows. Turn off “Dynamics alone” to let the search try.`;
    return `${damage(trial)} ${remedy}`;
  }
  if (stage === "dynamics") {
    const mended = tokens.some((token) => token.step === "parity");
    const how = mended ? `${settled}, and the parity gave the rest.` : `${settled}.`;
    return `${damage(trial)} ${how} A cryptographic check proves the text exact.`;
  }
  const why = trial.dynamics_suffice
    ? "The dynamics alone would also get through, but in such noise the search is quicker."
    : `The dynamics alone fail here: they settle on ${count((token) => token.settled)}. ` +
      "A search for the likeliest patterns found them all.";
  return `${damage(trial)} ${why}`;
}

/** @param {Trial} trial */
function damage({ damage: { flipped, erased, all }, copies }) {
  if (!flipped && !erased) return `All ${grouped(all)} bits arrived as sent.`;
  const harms = [flipped && `flipped ${grouped(flipped)}`, erased && `erased ${grouped(erased)}`];
  const whose = copies > 1 ? " in the first copy" : "";
  return `The channel ${harms.filter(Boolean).join(" and ")} of ${grouped(all)} bits${whose}.`;
}

/**
 * What became of one token's row.
 * @param {Token} token
 */
export function outcome({ word, settled, step, recued_at: recuedAt }) {
  const token = quoted(word);
  if (settled) {
    const each = recuedAt === null ? "Each" : "Once re-cued, each";
    const parted = `${each} module holds one of the three patterns`;
    if (step) return `${parted}. Together they name ${token}.`;
    return `${parted} of ${token}. But too much else of the frame is lost for it to be shown.`;
  }
  const astray = `The modules do not find all three patterns of ${token}`;
  if (step === "search") return `${astray}. The search does, with the help of the parity rows.`;
  return step ? `${astray}. The parity rows give it back.` : `${astray}, and it is lost.`;
}
