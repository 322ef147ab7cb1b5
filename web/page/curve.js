/** @file The plot of a sweep: the share of messages verified, against the flips. */

import { find, svg } from "./elements.js";

/**
 * A point of the sweep, at `flips` percent.
 * @typedef {import("./api.js").Point & {flips: number}} Measured
 */

export const MOST_FLIPS = 50;
const MARGIN = { left: 42, right: 16, top: 24, bottom: 40 };

const plot = find("curve", SVGSVGElement);
/** Asking the plot for its size would lay out the whole page, on each move of a slider. */
let size = { width: 0, height: 0 };

/** @param {() => void} resized */
export function setUpCurve(resized) {
  new ResizeObserver(([{ contentRect }]) => {
    size = contentRect;
    resized();
  }).observe(plot);
}

/**
 * @param {Measured[]} points
 * @param {number} here The flips that the slider is at, in percent.
 */
export function drawCurve(points, here) {
  const [right, bottom] = [size.width - MARGIN.right, size.height - MARGIN.bottom];
  const x = (/** @type {number} */ flips) => MARGIN.left + (flips / MOST_FLIPS) * (right - MARGIN.left);
  const y = (/** @type {number} */ share) => bottom - share * (bottom - MARGIN.top);

  plot.replaceChildren(
    ...[0, 0.5, 1].flatMap((share) => [
      svg("line", { class: "grid", x1: x(0), x2: right, y1: y(share), y2: y(share) }),
      svg("text", { class: "end", x: x(0) - 8, y: y(share) + 4 }, `${100 * share}%`),
    ]),
    ...[0, 10, 20, 30, 40, 50].map((flips) => svg("text", { x: x(flips), y: bottom + 19 }, `${flips}%`)),
    svg("text", { x: x(MOST_FLIPS / 2), y: bottom + 36 }, "flipped bits"),
    svg("line", { class: "here", x1: x(here), x2: x(here), y1: MARGIN.top - 8, y2: bottom }),
    svg("text", { x: x(here), y: MARGIN.top - 13 }, "now"),
  );
  for (const decoder of /** @type {const} */ (["dynamics", "full"])) {
    const places = points.map((point) => [x(point.flips), y(point[decoder] / point.sent)]);
    const marks = places.map(([cx, cy]) =>
      decoder === "full"
        ? svg("circle", { cx, cy, r: 3 })
        : svg("rect", { x: cx - 4, y: cy - 4, width: 8, height: 8 }),
    );
    plot.append(svg("g", { class: decoder }, svg("polyline", { points: places.join(" ") }), ...marks));
  }
}
