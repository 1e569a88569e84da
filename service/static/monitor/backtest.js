// How a monitor did on the history that it was created from.

import { h } from "../base/dom.js";
import { count, percent } from "../base/format.js";
import { remark, section } from "../parts/blocks.js";
import { table } from "../parts/table.js";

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
  const others = backtest.other_rates.map(
    ({ stated_rate: stated, rate }) => `${percent(rate)} for ${percent(stated)}`,
  );
  return section(
    "Back-test",
    remark("Each period of the history was judged as if it were new."),
    h("p", null, backtest.text),
    backtest.rate !== null && [
      byYear(backtest),
      remark(
        `At other alert rates, the share would have been ${others.join(", ")}. The report has the tests.`,
      ),
    ],
  );
}
