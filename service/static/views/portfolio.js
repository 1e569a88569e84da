// What a portfolio would have done on a fit's periods.

import * as api from "../base/api.js";
import { fill, focusOn, h } from "../base/dom.js";
import { fitName } from "../base/names.js";
import { address } from "../base/router.js";
import { forThisTab } from "../base/storage.js";
import { onSubmit, tableInput } from "../forms/fields.js";
import { weightsExample } from "../monitor/portfolios.js";
import { activity } from "../parts/activity.js";
import { heading, link, remark } from "../parts/blocks.js";
import { downloads } from "../parts/downloading.js";
import { framed } from "../parts/report.js";

export async function portfolioView(visit) {
  const { id, signal } = visit;
  const fit = await api.get("fits", id, signal);
  const [work, place] = [activity(), h("div.outcome")];
  const placeholder = weightsExample(fit.result?.series ?? ["A", "B"]);
  const weights = tableInput({ what: "weights", placeholder, draft: forThisTab.at(`weights:${id}`) });
  const form = h(
    "form",
    null,
    remark("A table of series and weight: shares, or amounts of money. A short position is negative."),
    weights.element,
    h("p.actions", null, h("button.primary", null, "Show what it did")),
    work.element,
  );

  async function show() {
    fill(place);
    const sent = { method: "POST", body: weights.body() };
    const report = await api.part("fits", id, "portfolio/report", { ...sent, as: "text", signal });
    fill(
      place,
      downloads(visit, fitName(fit), { "portfolio/report": "Report (HTML)" }, sent),
      framed(report),
    );
    focusOn(place);
  }

  onSubmit(form, () => work.run("Following the portfolio", show));
  return [heading("A portfolio on", link(address(`fits/${id}`), fitName(fit))), form, place];
}
