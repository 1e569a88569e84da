// Small pictures over time. Their tables hold the same facts, so a screen reader gets only a label.

import { h, svg } from "../base/dom.js";

const across = (place, length) => `${0.5 + (99 * place) / Math.max(length - 1, 1)}%`;

function axis(periods) {
  const labels = new Set([periods[0], periods[periods.length >> 1], periods.at(-1)]);
  return h(
    "div.axis",
    { "aria-hidden": "true" },
    [...labels].map((label) => h("span", null, label)),
  );
}

/** A strip per row of `{title, tone, periods}`, with a mark on each of its periods. */
export function strips(label, periods, rows) {
  const places = new Map(periods.map((period, at) => [period, at]));
  const mark = (period) => {
    const x = across(places.get(period), periods.length);
    return svg("line", { x1: x, x2: x, y1: "15%", y2: "85%" }, svg("title", null, period));
  };
  return h(
    "figure",
    { role: "img", "aria-label": label },
    rows.map((row) => [
      h("small", null, row.title),
      svg("svg", { class: `strip ${row.tone}` }, row.periods.map(mark)),
    ]),
    axis(periods),
  );
}

/** A bar per verdict, the taller the rarer, with a line at the alert rate. */
export function rarityChart(label, verdicts, alertRate) {
  const rarest = Math.min(alertRate / 5, ...verdicts.map(({ rarity }) => rarity ?? 1));
  // The scale stops short, so that one extreme period does not flatten the others.
  const top = Math.max(rarest, alertRate / 100);
  const height = (rarity) => `${100 - 96 * Math.min(Math.log(rarity) / Math.log(top), 1)}%`;
  const bar = ({ period, rarity, status, shown }, at) => {
    const x = across(at, verdicts.length);
    return (
      rarity !== null &&
      svg(
        "line",
        { x1: x, x2: x, y1: "100%", y2: height(rarity), class: status },
        svg("title", null, `${period}: ${shown?.rarity ?? ""}`),
      )
    );
  };
  const level = height(alertRate);
  return h(
    "figure",
    { role: "img", "aria-label": label },
    h("small", null, `${label}. Taller is rarer, and one that passes the dashed line is an alert.`),
    svg(
      "svg",
      { class: "rarities" },
      verdicts.map(bar),
      svg("line", { class: "level", x1: 0, x2: "100%", y1: level, y2: level }),
    ),
    axis(verdicts.map(({ period }) => period)),
  );
}
