/** @file The tokens as they went in and as they came out. Either list chooses the one to follow. */

import { html, part } from "./elements.js";
import { STEPS } from "./wording.js";

/** @typedef {import("./trial.js").Token} Token */

const LISTS = ["tokens", "outcomes"];

/** @param {(index: number) => void} chosen */
export function setUpTokens(chosen) {
  for (const list of LISTS) {
    // A click, which the arrow keys also make, comes even from the token that is already followed.
    part(list).addEventListener("click", ({ target }) => {
      if (target instanceof HTMLInputElement) chosen(Number(target.value));
    });
  }
}

/** @param {Token[]} tokens */
export function showTokens(tokens) {
  for (const list of LISTS) {
    const focused = [...radios(list)].findIndex((radio) => radio === document.activeElement);
    part(list).replaceChildren(...tokens.map((token, index) => chip(list, token, index)));
    if (focused in tokens) radios(list)[focused].focus();
  }
  const steps = Object.entries(STEPS).flatMap(([step, [label, meaning]]) => {
    const count = tokens.filter((token) => (token.step || "lost") === step).length;
    return count ? [html("dt", {}, `${count} × ${label}`), html("dd", {}, meaning)] : [];
  });
  part("steps").replaceChildren(...steps);
}

/** @param {number} index */
export function markToken(index) {
  for (const list of LISTS) radios(list)[index].checked = true;
}

/**
 * The longest of the tokens that best show what delivered the message.
 * @param {Token[]} tokens
 */
export function tellingToken(tokens) {
  const merits = tokens.map(({ step, settled, word }) => {
    const tells = step === "search" ? !settled : step !== null && settled;
    return word.length + (tells ? 1000 : 0);
  });
  return merits.indexOf(Math.max(...merits));
}

/**
 * @param {string} list
 * @param {Token} token
 * @param {number} index
 */
function chip(list, token, index) {
  const radio = html("input", { type: "radio", name: list, value: index });
  const label = html("label", { class: "token" }, radio, html("bdi", {}, token.word));
  if (list === "outcomes") {
    label.append(html("small", {}, STEPS[token.step || "lost"][0]));
    label.classList.toggle("lost", !token.step);
  }
  return label;
}

/** @param {string} list */
function radios(list) {
  return part(list).querySelectorAll("input");
}
