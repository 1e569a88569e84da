// A shock in a few words, for the tables of comparisons and monitors.

import { h } from "../base/dom.js";
import { oneIn, probability } from "../base/format.js";

const LEADERS_SHOWN = 3;
const ARROWS = { up: "▲", down: "▼" };

function subject({ scope, label, groups, leaders }) {
  if (scope === "system") return "The whole system";
  if (scope === "single") return `${leaders[0]?.series ?? "One series"} alone`;
  return groups?.[0]?.group ?? label ?? "A group of series";
}

/** Who moved and which way, with an optional `aside` and the events of that period. */
export function happening(shock, aside) {
  const events = (shock.events ?? []).map(({ text, category }) => text ?? category).filter(Boolean);
  return [
    h(`span.${shock.direction}`, { "aria-hidden": "true" }, `${ARROWS[shock.direction]} `),
    `${subject(shock)} ${shock.direction}`,
    aside && h("span.muted", null, ` (${aside})`),
    events.length > 0 && h("small", null, events.join("; ")),
  ];
}

export function leaders(shock, writeMove) {
  return shock.leaders
    .slice(0, LEADERS_SHOWN)
    .map(({ series, move }) => `${series}\u00a0${writeMove(move)}`)
    .join(", ");
}

/** How remarkable a shock is: its rarity, or else its q-value. */
export function evidence({ rarity, q_value: q }) {
  if (rarity) return oneIn(rarity);
  return (q ?? null) === null ? "" : `q ${probability(q)}`;
}
