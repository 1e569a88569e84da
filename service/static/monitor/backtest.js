// How a monitor did on the history that it was created from.

import { h } from "../base/dom.js";
import { count, counted, percent, probability } from "../base/format.js";
import { facts, remark, section } from "../parts/blocks.js";
import { table } from "../parts/table.js";

function testResult(pValue, hasFailed, [passed, failed]) {
  return (
    pValue !== null && [
      hasFailed ? h("span.caution", null, failed) : passed,
      " ",
      h("small", null, `p ${probability(pValue)}`),
    ]
  );
}

function byYear({ by_year: years, stated_rate: rate }) {
  const rows = [
    ["Alerts", ...years.map((year) => count(year.n_alerts))],
    ["Expected", ...years.map((year) => (year.n_periods * rate).toFixed(1))],
  ];
  const columns = ["Year", ...years.map(({ year }) => String(year))].map((title, at) => ({
    title,
    kind: at ? "number" : "unbroken",
    cell: (row) => row[at],
  }));
  return years.length > 1 && table("Alerts by year", columns, rows, { isGrid: true });
}

export function backtestSection(backtest) {
  if (backtest.rate === null)
    return section(
      "Back-test",
      h("p", null, "No period of the history was judged, so the alert rate is untested."),
    );
  const warns = (code) => backtest.warnings.some((warning) => warning.code === code);
  const others = backtest.other_rates.map(
    ({ stated_rate: stated, rate }) => `${percent(rate)} for ${percent(stated)}`,
  );
  return section(
    "Back-test",
    h(
      "p",
      null,
      `Judging each period of the history as if it were new gave ${counted(backtest.n_alerts, "alert")} in ${counted(backtest.n_periods, "period")}.`,
    ),
    facts({
      "Share of alerts": percent(backtest.rate),
      "Stated share": percent(backtest.stated_rate),
      "The share (Kupiec)": testResult(backtest.kupiec_p_value, warns("rate_does_not_hold"), [
        "Not rejected",
        "Does not hold",
      ]),
      "Independence (Christoffersen)": testResult(backtest.christoffersen_p_value, warns("alerts_cluster"), [
        "Not rejected",
        "Does not hold",
      ]),
    }),
    byYear(backtest),
    remark(`At other stated shares, it would have been ${others.join(", ")}.`),
  );
}
