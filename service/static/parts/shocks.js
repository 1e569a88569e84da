// A shock in the service's words, for the tables of comparisons and monitors.

import { h } from "../base/dom.js";

const ARROWS = { up: "▲", down: "▼" };

/** Who moved and which way, with an optional `aside`, the leaders and the events of that period. */
export function happening({ period, start, direction, shown }, aside) {
  return [
    h(`span.${direction}`, { "aria-hidden": "true" }, `${ARROWS[direction] ?? ""} `),
    shown.what,
    aside && h("span.muted", null, ` (${aside})`),
    [start && start !== period && `From ${start}`, shown.events, shown.leaders].map(
      (words) => words && h("small", null, words),
    ),
  ];
}
