// A monitor's verdicts, in the service's words: one at length, and any number as a table.

import * as api from "../base/api.js";
import { ask } from "../base/dialog.js";
import { h } from "../base/dom.js";
import { capitalized } from "../base/format.js";
import { address } from "../base/router.js";
import { inPageWords } from "../base/wording.js";
import { actions, badge, button, doubts, facts, link } from "../parts/blocks.js";

/** The most pressing first. */
export const STATUSES = {
  alert: { words: "Alert", tone: "bad" },
  large: { words: "Large", tone: "wary" },
  not_judged: { words: "Not judged", tone: "wary" },
  watch: { words: "Watch", tone: "busy" },
  ordinary: { words: "Ordinary", tone: "good" },
  warm_up: { words: "Warm-up", tone: "plain" },
};
export const PRESSING = ["alert", "large", "not_judged"];

/** A verdict of an earlier release may have no status, and no figures as text. */
function judgement({ status, rarity }) {
  return STATUSES[status] ?? (rarity === null ? STATUSES.warm_up : { words: "No alert", tone: "plain" });
}

export const verdictBadge = (verdict) => badge(judgement(verdict).words, judgement(verdict).tone);
export const periodAddress = (id, period) => address(`monitors/${id}/period`, { period });

/** Takes back a period once the user has confirmed it, and resolves to whether it did. */
export async function takeBack(id, period) {
  const body = h("p", null, "Its row is deleted, and any later verdicts are redone. You can add it again.");
  if (!(await ask({ title: `Take back ${period}?`, body, accept: "Take it back", isDangerous: true })))
    return false;
  await api.onPeriod(id, period, "", { method: "DELETE" });
  return true;
}

export function takeBackButton(id, period, work, then) {
  const onclick = () => work.run("Taking it back", async () => (await takeBack(id, period)) && then());
  return button("Take back its row", onclick);
}

function portfolioFacts({ portfolios }) {
  const words = ({ shown, breach }) => [
    shown.move,
    breach && h("span.caution", null, ` (past its value at risk of ${shown.value_at_risk})`),
  ];
  return Object.fromEntries(
    Object.entries(portfolios ?? {}).map(([name, one]) => [
      /portfolio/i.test(name) ? capitalized(name) : `Portfolio ${name}`,
      words(one),
    ]),
  );
}

/** One verdict at length, under the word `kind`, with `buttons`. */
export function verdictCard(kind, verdict, ...buttons) {
  const { period, start, text, shown, warnings } = verdict;
  const { words, tone } = judgement(verdict);
  return h(
    `section.verdict.${tone}`,
    { "aria-label": kind },
    h("p.kind", null, kind),
    h("h2", null, `${start && start !== period ? `${start} to ` : ""}${period}: ${words}`),
    text && verdict.status !== "not_judged" && h("p", null, text), // or it repeats the warning
    facts({
      "Mean move": shown?.move || null,
      "How surprising": shown?.rarity || null,
      "How large": shown?.size || null,
      ...portfolioFacts(verdict),
    }),
    doubts("Check this period’s data", warnings),
    actions(buttons),
  );
}

export function verdictColumns(id) {
  const details = ({ shock, shown, warnings, portfolios }) => [
    shock?.shown?.what,
    h(shock ? "small" : "span", null, shown?.leaders),
    Object.entries(portfolios ?? {}).map(
      ([name, one]) =>
        one.breach && h("small.caution", null, `${name} ${one.shown.move}: past its value at risk`),
    ),
    warnings.map(({ message }) => h("small.caution", null, inPageWords(message))),
  ];
  return [
    {
      title: "Period",
      kind: "unbroken inline",
      cell: ({ period }) => link(periodAddress(id, period), period),
    },
    { title: "Verdict", kind: "inline", cell: verdictBadge },
    { title: "Mean move", kind: "number inline", cell: ({ shown }) => shown?.move },
    { title: "Rarity", kind: "unbroken inline", cell: ({ shown }) => shown?.rarity },
    { title: "What happened", kind: "half untitled", cell: details },
  ];
}
