/** @file The message, the sliders and the presets. */

import { find, html, part } from "./elements.js";

/** Each leaves at rest the sliders that it does not name. Rates are in percent. */
const PRESETS = {
  "Clean": {},
  "Noisy": { flip: 25 },
  "Mostly erased": { erase: 80 },
  "Search needed": { flip: 37 },
  "On the edge": { flip: 41 },
  "Resent": { flip: 45, copies: 8 },
  "Hopeless": { flip: 50 },
};
const AT_REST = { "flip": 0, "erase": 0, "burst": 0, "t-enc": 1.1, "copies": 1 };

const text = find("text", HTMLTextAreaElement);
const dynamicsOnly = find("dynamics-only", HTMLInputElement);
const slider = (/** @type {string} */ id) => find(id, HTMLInputElement);
const presets = Object.entries(PRESETS).map(([name, values]) => ({
  button: html("button", { type: "button" }, name),
  values: Object.entries({ ...AT_REST, ...values }),
}));
const newSeed = () => crypto.getRandomValues(new Uint32Array(1))[0];

let seed = newSeed();
let mostCharacters = Infinity;

/**
 * @param {import("./api.js").Start} start
 * @param {(isJump: boolean) => void} changed Told whether a button did it, rather than a drag.
 */
export function setUpControls({ channel, limits }, changed) {
  mostCharacters = limits.characters;
  slider("copies").max = `${limits.copies}`;
  slider("t-enc").max = `${limits.t_enc}`;
  slider("flip").valueAsNumber = 100 * channel.flip;
  slider("erase").valueAsNumber = 100 * channel.erase;
  slider("burst").valueAsNumber = 100 * channel.burst;
  part("limits").textContent =
    `This page takes up to ${limits.characters} characters, ${limits.tokens} tokens and ` +
    `${limits.copies} copies.`;

  const change = (/** @type {boolean} */ isJump) => {
    showValues();
    changed(isJump);
  };
  part("controls").addEventListener("input", () => change(false));
  part("controls").addEventListener("submit", (event) => event.preventDefault());
  part("reroll").addEventListener("click", () => {
    seed = newSeed();
    change(true);
  });
  for (const { button, values } of presets) {
    button.addEventListener("click", () => {
      for (const [id, value] of values) slider(id).valueAsNumber = value;
      change(true);
    });
    part("presets").append(button);
  }
  showValues();
}

/** @returns {import("./api.js").Settings} */
export function readControls() {
  return {
    // Half of a surrogate pair is no Unicode, and the server would refuse it.
    text: text.value.replace(/\p{Surrogate}/gu, "\ufffd"),
    flip: slider("flip").valueAsNumber / 100,
    erase: slider("erase").valueAsNumber / 100,
    burst: slider("burst").valueAsNumber / 100,
    t_enc: slider("t-enc").valueAsNumber,
    copies: slider("copies").valueAsNumber,
    dynamics_only: dynamicsOnly.checked,
    seed,
  };
}

/** Why the message cannot be sent, or nothing. */
export function objection() {
  const length = [...text.value].length;
  if (length === 0) return "Type a message to send.";
  if (length <= mostCharacters) return "";
  return `This message has ${length} characters, and the page takes ${mostCharacters}. Shorten it.`;
}

function showValues() {
  for (const id of Object.keys(AT_REST)) {
    const value = slider(id).value + (id === "t-enc" || id === "copies" ? "" : "%");
    part(`${id}-value`).textContent = value;
    slider(id).setAttribute("aria-valuetext", value);
  }
  for (const { button, values } of presets) {
    const isSet = values.every(([id, value]) => slider(id).valueAsNumber === value);
    button.setAttribute("aria-pressed", `${isSet}`);
  }
  part("length").textContent = `${[...text.value].length} of ${mostCharacters} characters`;
  text.setAttribute("aria-invalid", `${objection() !== ""}`);
}
