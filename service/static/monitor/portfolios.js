// A monitor's portfolios: the risk of each in the next period, and the way to add, replace or remove one.

import * as api from "../base/api.js";
import { ask } from "../base/dialog.js";
import { h } from "../base/dom.js";
import { percent } from "../base/format.js";
import { forThisTab } from "../base/storage.js";
import { field, filledIn, onSubmit, tableInput } from "../forms/fields.js";
import { activity } from "../parts/activity.js";
import { button, doubts, facts, notes, remark, section } from "../parts/blocks.js";
import { exampleNames } from "./appending.js";

const POSITIONS_NAMED = 5;

const send = (id, name, options) =>
  api.part("monitors", id, `portfolios/${encodeURIComponent(name)}`, options);

function portfolio({ id, refresh }, monitor, name, work) {
  const risk = monitor.outlook?.portfolios[name];
  async function remove() {
    const body = h("p", null, "Later verdicts will leave it out.");
    if (!(await ask({ title: `Remove “${name}”?`, body, accept: "Remove", isDangerous: true }))) return;
    work.run("Removing", () => send(id, name, { method: "DELETE" }).then(refresh));
  }
  const shares = risk?.contributors
    .slice(0, POSITIONS_NAMED)
    .map(({ series, share }) => `${series} ${percent(share)}`);
  return h(
    "div.card",
    { role: "group", "aria-label": name },
    h("div.actions.apart", null, h("h3", null, name), button("Remove", remove, "button.quiet")),
    doubts("Check this portfolio", risk?.warnings),
    risk?.shown.value_at_risk
      ? facts({
          "Next period’s volatility": risk.shown.volatility,
          "Value at risk (the loss on 1 period in 100)": risk.shown.value_at_risk,
          "Expected shortfall (the mean loss beyond it)": risk.shown.expected_shortfall,
        })
      : remark("Its risk is given once the monitor has seen enough of its moves."),
    shares?.length > 0 && remark(`Largest shares of the risk: ${shares.join(", ")}.`),
    remark(monitor.backtest?.portfolios[name]?.text),
    notes(risk?.notes ?? []),
  );
}

export const weightsExample = (names) => `series,weight\n${names[0]},0.6\n${names[1]},0.4`;

export function portfolioSection(visit, monitor) {
  const [names, work] = [Object.keys(monitor.portfolios ?? {}), activity()];
  const draft = forThisTab.at(`weights:${monitor.id}`);
  const weights = tableInput({ what: "weights", placeholder: weightsExample(exampleNames(monitor)), draft });
  const form = h(
    "form",
    null,
    remark("Each verdict then says what it did. New weights under a known name apply from the next period."),
    h(
      "div.fields",
      null,
      field({ name: "name", label: "The portfolio’s name", required: true, maxlength: 100 }),
    ),
    weights.element,
    h("p.actions", null, h("button", null, "Save the portfolio")),
  );
  onSubmit(form, () =>
    work.run("Saving", async () => {
      await send(monitor.id, filledIn(form).name, { method: "PUT", body: weights.body() });
      draft.set(null);
      await visit.refresh();
    }),
  );
  return section(
    "Portfolios",
    names.map((name) => portfolio(visit, monitor, name, work)),
    h(
      "details",
      null,
      h("summary", null, names.length ? "Add or replace a portfolio" : "Add a portfolio"),
      form,
    ),
    work.element,
  );
}
