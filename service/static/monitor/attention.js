// Whether a monitor needs a look, as its row in a list says it.

import * as api from "../base/api.js";
import { fill, h } from "../base/dom.js";
import { badge } from "../parts/blocks.js";
import { PRESSING, STATUSES, verdictBadge } from "./verdicts.js";

const PERIODS_WATCHED = 5;

function reasons(monitor, recent) {
  const latestOf = (status) => recent.find((one) => one.status === status);
  const pressing = PRESSING.map(latestOf).filter(Boolean);
  const flawed = recent.find((one) => one.warnings.length && one.status !== "not_judged");
  return [
    monitor.error && badge("Refit failed", "bad"),
    ...pressing.map(({ status, period }) =>
      badge(`${STATUSES[status].words} on ${period}`, STATUSES[status].tone),
    ),
    monitor.overdue && badge("Overdue", "wary"),
    flawed && badge(`Check the data of ${flawed.period}`, "wary"),
    monitor.warnings.length > 0 && badge("In doubt", "wary"),
  ].filter(Boolean);
}

/** It is green only if nothing stood out in the last few periods. */
export function attention(monitor, signal) {
  const place = h("span.badges");
  const show = ({ items }) => {
    const found = reasons(monitor, items);
    fill(place, found.length ? found : verdictBadge(monitor.latest));
  };
  api
    .part("monitors", monitor.id, "periods", { query: { limit: PERIODS_WATCHED }, signal })
    .then(show, () => fill(place, badge("Cannot be read", "bad")));
  return place;
}
