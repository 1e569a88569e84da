// One fit: first any doubt, then what was asked, then the report.

import * as api from "../base/api.js";
import { h } from "../base/dom.js";
import { capitalized, moment } from "../base/format.js";
import { dataName, fitName, methodName, valuesName } from "../base/names.js";
import { address, go } from "../base/router.js";
import { optionsInShort } from "../forms/options.js";
import { activity } from "../parts/activity.js";
import { doubts, facts, failure, heading, link, linkButton } from "../parts/blocks.js";
import { deleteButton } from "../parts/deleting.js";
import { downloads } from "../parts/downloading.js";
import { reportFrame } from "../parts/report.js";
import { waiting } from "../parts/waiting.js";

const DOWNLOADS = {
  report: "Report (HTML)",
  "shocks.csv": "Shocks (CSV)",
  "support.csv": "Dates by factor (CSV)",
  "factors.csv": "Factors (CSV)",
  "loadings.csv": "Loadings (CSV)",
};

const isFinished = ({ status }) => !["queued", "running"].includes(status);
const again = (fit, changes) => address(`panels/${fit.request.panel_id}`, { like: fit.id, ...changes });

function about(fit) {
  const { request, result } = fit;
  const chosen = request.transform === "auto" && result ? " (proposed)" : "";
  return facts({
    Panel: link(address(`panels/${request.panel_id}`), dataName(fit) ?? "Its panel"),
    Question: !result && capitalized(methodName(request.method)), // or the report says it
    Values: valuesName(result?.preparation.transform ?? request.transform) + chosen,
    Options: optionsInShort(request) || null,
    Made: moment(fit.created_at),
  });
}

function fitDoubts(fit) {
  const { warnings } = fit.result;
  const wasLevels =
    warnings.some(({ code }) => code === "looks_like_levels") && fit.request.transform === "none";
  return doubts(
    "Read this before you trust the answer",
    warnings,
    wasLevels &&
      h(
        "p.actions",
        null,
        h("a.button.primary", { href: again(fit, { transform: "auto" }) }, "Fit the changes instead"),
      ),
  );
}

function succeeded(visit, fit) {
  return [
    fitDoubts(fit),
    about(fit),
    h(
      "p.actions",
      null,
      linkButton(again(fit), "Change and fit again"),
      linkButton(address("compare", { a: fit.id }), "Compare"),
      linkButton(again(fit, { ask: "monitor" }), "Monitor its panel"),
      linkButton(address(`fits/${fit.id}/report`), "Enlarge the report"),
    ),
    downloads(visit, fitName(fit), DOWNLOADS),
    reportFrame(visit),
  ];
}

function unfinished(visit, fit, work) {
  const cancel = () => work.run("Canceling", () => api.cancelFit(fit.id).then(visit.refresh));
  return [
    about(fit),
    waiting(visit, fit, isFinished),
    h("p.actions", null, h("button", { type: "button", onclick: cancel }, "Cancel the fit")),
  ];
}

function withoutResult(fit) {
  return [
    fit.error
      ? failure(`The fit failed. ${fit.error.detail}`)
      : h("p.callout", { role: "status" }, "The fit was canceled."),
    about(fit),
    h("p.actions", null, linkButton(again(fit), "Change and fit again")),
  ];
}

export async function fitView(visit) {
  const fit = await api.get("fits", visit.id, visit.signal);
  const work = activity();
  return [
    heading(
      "Fit",
      fitName(fit),
      deleteButton("fits", fit.id, fitName(fit), work, () => go(address("fits"), { replace: true })),
    ),
    work.element,
    fit.result ? succeeded(visit, fit) : isFinished(fit) ? withoutResult(fit) : unfinished(visit, fit, work),
  ];
}
