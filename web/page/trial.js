/** @file A trial as the server sends it (see `view.rs`), unpacked for drawing. */

/** The bits in a row. */
export const SITES = 500;

/**
 * @typedef {"settling" | "recueing" | "parity" | "search"} Step
 * @typedef {{triplet: number[], rank: number, own: number, parity: number}} Candidate
 * @typedef {{sent: string, received: string}} PackedPassage
 * @typedef {{sent: Int8Array, received: Int8Array}} Passage
 * @typedef {ReturnType<typeof unpack>} Trial
 * @typedef {ReturnType<typeof unpackToken>} Token
 */

/**
 * @typedef {object} PackedTrial
 * @property {"verified" | "partial" | "unreadable"} status
 * @property {"dynamics" | "search"} stage
 * @property {string} text
 * @property {number} copies
 * @property {boolean} dynamics_suffice
 * @property {PackedPassage} wire
 * @property {PackedPassage} rows
 * @property {PackedToken[]} tokens
 */

/**
 * @typedef {object} PackedToken
 * @property {number[]} bytes
 * @property {number} row
 * @property {number[]} triplet
 * @property {string[]} patterns
 * @property {string} mixture
 * @property {string} mask
 * @property {string} cue
 * @property {string[][]} modules By moment, then module.
 * @property {number[][][]} overlaps In hundredths: by moment, then module, then pattern.
 * @property {number | null} recued_at
 * @property {boolean} settled
 * @property {Step | null} step
 * @property {Candidate[]} candidates
 */

/** @param {PackedTrial} packed */
export function unpack(packed) {
  const [wire, rows] = [packed.wire, packed.rows].map(unpackPassage);
  return { ...packed, wire, rows, tokens: packed.tokens.map(unpackToken), damage: tally(wire) };
}

/**
 * The modules stay packed, as few of their moments are ever looked at.
 * @param {PackedToken} packed
 */
function unpackToken(packed) {
  return {
    ...packed,
    word: spell(packed.bytes),
    patterns: packed.patterns.map((pattern) => signs(pattern)),
    mixture: signs(packed.mixture),
    mask: signs(packed.mask),
    cue: levels(packed.cue),
  };
}

/**
 * @param {PackedPassage} packed
 * @returns {Passage}
 */
function unpackPassage({ sent, received }) {
  return { sent: signs(sent, received.length), received: levels(received) };
}

/**
 * A module's signs at one moment, and which of the token's patterns they nearly are, or -1.
 * A module may hold a pattern's negative, which counts the same. It is then turned over.
 * @param {Token} token
 * @param {number} moment
 * @param {number} module
 */
export function moduleAt(token, moment, module) {
  const bits = moment === 0 ? token.cue : signs(token.modules[moment][module]);
  const likeness = token.patterns.map(
    (pattern) => pattern.reduce((sum, bit, site) => sum + bit * Math.sign(bits[site]), 0) / SITES,
  );
  const nearest = likeness.reduce((best, it) => (Math.abs(it) > Math.abs(best) ? it : best));
  return {
    bits: nearest < 0 && moment > 0 ? bits.map((bit) => -bit) : bits,
    held: Math.abs(nearest) >= 0.8 ? likeness.indexOf(nearest) : -1,
  };
}

/** @param {Passage} passage */
function tally({ sent, received }) {
  const counts = [0, 0, 0];
  for (let index = 0; index < sent.length; index++) counts[1 + sent[index] * received[index]]++;
  const [flipped, erased, intact] = counts;
  return { flipped, erased, intact, all: sent.length };
}

/**
 * A token that is only part of a character is spelt as its bytes, and white space is made visible.
 * @param {number[]} bytes
 */
function spell(bytes) {
  try {
    const text = new TextDecoder("utf-8", { fatal: true }).decode(Uint8Array.from(bytes));
    const word = text.replace(/\n/g, "↵").trim() || "␣";
    if (!/^\p{C}+$/u.test(word)) return word;
  } catch (error) {
    // Not whole characters.
  }
  return bytes.map((byte) => byte.toString(16).toUpperCase().padStart(2, "0")).join("·");
}

/** @param {string} base64 */
function signs(base64, length = SITES) {
  const [bytes, bits] = [atob(base64), new Int8Array(length)];
  for (let at = 0; at < length; at++) bits[at] = (bytes.charCodeAt(at >> 3) >> (at & 7)) & 1 ? 1 : -1;
  return bits;
}

/** @param {string} letters */
function levels(letters) {
  const [zero, values] = ["h".charCodeAt(0), new Int8Array(letters.length)];
  for (let at = 0; at < letters.length; at++) values[at] = letters.charCodeAt(at) - zero;
  return values;
}
