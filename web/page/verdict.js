/** @file The result: verified, partial or unreadable, and the text that came out. */

import { html, part } from "./elements.js";
import { account, stageName } from "./wording.js";

const NAMES = { verified: "Verified", partial: "Partial", unreadable: "Unreadable" };

/** @param {import("./trial.js").Trial} trial */
export function showVerdict(trial) {
  part("result").className = `card ${trial.status}`;
  part("status").textContent = NAMES[trial.status];
  part("stage").textContent = stageName(trial);
  part("received").replaceChildren(...received(trial));
  part("account").textContent = account(trial);

  const badge = html("strong", { class: "badge" }, NAMES[trial.status]);
  part("echo").className = trial.status;
  part("echo").replaceChildren(badge, html("span", {}, ...received(trial)));
}

/** @param {boolean} isBusy */
export function showBusy(isBusy) {
  part("trial").setAttribute("aria-busy", `${isBusy}`);
  part("working").classList.toggle("on", isBusy);
}

/**
 * Says why there is no new result, or takes that back.
 * @param {import("./api.js").Trouble | null} trouble
 */
export function showTrouble(trouble) {
  part("trouble").hidden = !trouble;
  part("trial").classList.toggle("stale", trouble !== null);
  if (!trouble) return;
  part("trouble-text").textContent = trouble.message;
  part("retry").hidden = !trouble.mayPass;
  part("echo").replaceChildren(trouble.message);
}

/**
 * @param {import("./trial.js").Trial} trial
 * @returns {(Node | string)[]}
 */
function received({ status, text }) {
  if (status === "unreadable") return ["Nothing came through."];
  if (status === "verified") return [text];
  const gap = () => html("span", { "class": "gap", "role": "img", "aria-label": "gap" }, "…");
  return text.split("\ufffd").flatMap((piece, index) => (index ? [gap(), piece] : [piece]));
}
