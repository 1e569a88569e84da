// Small pictures over time. Their tables hold the same facts, so a screen reader gets only a label.

import { h, svg } from "../base/dom.js";

const across = (place, length) => `${0.5 + (99 * place) / Math.max(length - 1, 1)}%`;

function axis(periods) {
  const labels = new Set([periods[0], periods[periods.length >> 1], periods.at(-1)]);
  return h("div.axis", { "aria-hidden": "true" }, [...labels].map((label) => h("span", null, label)));
}

/** A strip per row of `{title, tone, periods}`, with a mark on each of its periods. */
export function strips(label, periods, rows) {
  const places = new Map(periods.map((period, at) => [period, at]));
  const mark = (period) => {
    const x = across(places.get(period), periods.length);
    return svg("line", { x1: x, x2: x, y1: "15%", y2: "85%" }, svg("title", null, period));
  };
  return h("figure", { role: "img", "aria-label": label },
    rows.map((row) => [h("small", null, row.title), svg("svg", { class: `strip ${row.tone}` }, row.periods.map(mark))]),
    axis(periods));
}
