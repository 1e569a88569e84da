// A monitor's verdicts: the latest one at length, and any number as a table.

import { h } from "../base/dom.js";
import { count, oneIn, percent } from "../base/format.js";
import { badge, doubts, facts, prose } from "../parts/blocks.js";
import { happening, leaders } from "../parts/shocks.js";

const COMMON = 0.5; // "1 in 1" would say nothing

function judgement({ alert, rarity, warnings }) {
  if (alert) return { words: "Alert", tone: "bad" };
  if (rarity !== null) return { words: "Ordinary", tone: "good" };
  return warnings.length ? { words: "Not judged", tone: "wary" } : { words: "Warm-up", tone: "plain" };
}

export function verdictBadge(verdict) {
  const { words, tone } = judgement(verdict);
  return badge(words, tone);
}

function rarityWords({ rarity, shock }) {
  if (rarity === null) return null;
  return rarity > COMMON ? "Common" : `${shock?.rarity_extended ? "About " : ""}${oneIn(rarity)}`;
}

function meaning({ rarity, shock, warnings }, monitor) {
  if (rarity === null) {
    return (
      !warnings.length &&
      `The first ${count(monitor.warm_up)} periods only teach the model, and it has ${count(monitor.n_periods)}.`
    );
  }
  const usual = shock?.rarity_extended
    ? `It is more surprising than any period that the model was fitted on, so its rarity of about ${oneIn(rarity)} is an extrapolation.`
    : `${rarity > COMMON ? "Most periods are" : `${oneIn(rarity)} periods is`} at least this surprising.`;
  return `${usual} An alert takes ${oneIn(monitor.alert_rate)} or rarer.`;
}

export function latestVerdict(monitor, writeMove) {
  const { latest } = monitor,
    { shock } = latest,
    { words, tone } = judgement(latest);
  return h(
    `section.verdict.${tone}`,
    { "aria-label": "Latest verdict" },
    h("p.kind", null, "Latest verdict"),
    h("h2", null, `${latest.period}: ${words}`),
    doubts("Check this period’s data", latest.warnings),
    h("p", null, meaning(latest, monitor)),
    shock &&
      facts({
        "What happened": happening(shock),
        "Led by": leaders(shock, writeMove),
        "Mean move": monitor.transform !== "fred" && writeMove(shock.move),
        "Series that moved unusually": `${count(shock.n_moved)} (${percent(shock.breadth)})`,
      }),
  );
}

export function verdictColumns(writeMove) {
  const details = ({ shock, warnings }) => [
    shock && [happening(shock), h("small", null, leaders(shock, writeMove))],
    warnings.map(({ message }) => h("small.caution", null, prose(message))),
  ];
  return [
    { title: "Period", kind: "unbroken inline", cell: (verdict) => verdict.period },
    { title: "Verdict", kind: "inline", cell: verdictBadge },
    { title: "Rarity", kind: "unbroken inline", cell: rarityWords },
    { title: "What happened", kind: "half untitled", cell: details },
  ];
}
