/** @file Asking the server, which holds the codec. */

/**
 * The controls. Rates run from 0 to 1.
 * @typedef {object} Settings
 * @property {string} text
 * @property {number} flip
 * @property {number} erase
 * @property {number} burst
 * @property {number} t_enc
 * @property {number} copies
 * @property {boolean} dynamics_only
 * @property {number} seed
 */

/**
 * @typedef {object} Start
 * @property {{flip: number, erase: number, burst: number}} channel
 * @property {{characters: number, tokens: number, copies: number, t_enc: number}} limits
 */

/** @typedef {{sent: number, dynamics: number, full: number}} Point */

/** A failure whose message is written for the visitor. */
export class Trouble extends Error {
  /**
   * @param {string} message
   * @param {boolean} mayPass Whether the same request may succeed later.
   */
  constructor(message, mayPass) {
    super(message);
    this.mayPass = mayPass;
  }
}

/** @returns {Promise<Start>} */
export function fetchStart() {
  return ask("api/start", {});
}

/**
 * @param {Settings} settings
 * @param {AbortSignal} signal
 * @returns {Promise<import("./trial.js").PackedTrial>}
 */
export function fetchTrial(settings, signal) {
  return ask("api/trial", posting(settings, signal));
}

/**
 * @param {Settings} settings
 * @param {AbortSignal} signal
 * @returns {Promise<Point>}
 */
export function fetchPoint(settings, signal) {
  return ask("api/point", posting(settings, signal));
}

/**
 * @param {Settings} settings
 * @param {AbortSignal} signal
 * @returns {RequestInit}
 */
function posting(settings, signal) {
  const headers = { "content-type": "application/json" };
  return { method: "POST", headers, body: JSON.stringify(settings), signal };
}

/**
 * @param {string} path
 * @param {RequestInit} request
 */
async function ask(path, request) {
  let response, body;
  try {
    response = await fetch(path, request);
    body = await response.text();
  } catch (error) {
    const remedy = "Start “tamlink demo --web” again, on the same port.";
    throw new Trouble(`The server has gone away. ${remedy}`, true);
  }
  if (!response.ok) throw new Trouble(body.trim(), response.status >= 500);
  return JSON.parse(body);
}
