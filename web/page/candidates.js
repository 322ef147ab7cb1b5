/** @file What the search weighed for one token's row. */

import { html, part } from "./elements.js";
import { grouped } from "./wording.js";

/** @param {import("./trial.js").Token} token */
export function showCandidates({ candidates, triplet }) {
  const sent = candidates.find((candidate) => `${candidate.triplet}` === `${triplet}`);
  part("search").hidden = !sent;
  if (!sent) return;

  const standing = sent.rank === 1
    ? "The row alone favours the three that were sent."
    : `By the row alone, the three that were sent come only in place ${grouped(sent.rank)}.`;
  part("search-note").textContent =
    `Any three patterns can be scored by how well they explain the row. ${standing} ` +
    "Each choice also predicts the next parity rows, and a wrong one predicts them wrongly. " +
    "Scores are log-odds against noise: higher is likelier.";

  const lines = candidates.map((candidate) => {
    const { rank, own, parity } = candidate;
    const patterns = candidate.triplet.map((pattern) => pattern + 1).join(", ");
    const scores = [own, parity, own + parity].map((it) => it.toFixed(1).replace("-", "−"));
    const cells = [candidate === sent ? `${patterns} (sent)` : patterns, grouped(rank), ...scores];
    const kind = candidate === sent ? "sent" : "rival";
    return html("tr", { class: kind }, ...cells.map((cell) => html("td", {}, cell)));
  });
  part("candidates").replaceChildren(...lines);
}
