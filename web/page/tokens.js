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
    // The chips are kept from one trial to the next, and so is the keyboard's focus.
    const chips = part(list).children;
    while (chips.length > tokens.length) chips[tokens.length].remove();
    while (chips.length < tokens.length) part(list).append(newChip(list, chips.length));
    tokens.forEach(({ word, step }, index) => {
      const [, spelling, label] = chips[index].children;
      spelling.textContent = word;
      if (list !== "outcomes") return;
      label.textContent = STEPS[step || "lost"][0];
      chips[index].classList.toggle("lost", !step);
    });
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
 * The longest word among the tokens that best show what delivered the message.
 * @param {Token[]} tokens
 */
export function tellingToken(tokens) {
  const merits = tokens.map(({ step, settled, word }) => {
    const tells = step === "search" ? !settled : step !== null && settled;
    return (tells ? 1000 : 0) + (/^\p{L}+$/u.test(word) ? word.length : 0);
  });
  return merits.indexOf(Math.max(...merits));
}

/**
 * @param {string} list
 * @param {number} index
 */
function newChip(list, index) {
  const radio = html("input", { type: "radio", name: list, value: index });
  return html("label", { class: "token" }, radio, html("bdi", {}), html("small", {}));
}

/** @param {string} list */
function radios(list) {
  return part(list).querySelectorAll("input");
}
