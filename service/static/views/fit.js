// One fit: first any doubt, then what was asked, then the report.

import * as api from "../base/api.js";
import { h } from "../base/dom.js";
import { capitalized, moment } from "../base/format.js";
import { applied, dataName, fitName, methodName, valuesName } from "../base/names.js";
import { address } from "../base/router.js";
import { optionsInShort } from "../forms/options.js";
import { activity } from "../parts/activity.js";
import { actions, button, doubts, facts, failure, link, linkButton } from "../parts/blocks.js";
import { downloads } from "../parts/downloading.js";
import { itemHeading } from "../parts/item.js";
import { remedies } from "../parts/remedies.js";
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

/** The address of the form that starts from a fit. Without its panel, the file must be given first. */
function again(fit, panel, changes) {
  return address(panel ? `panels/${panel.id}` : "", { like: fit.id, ...changes });
}

const againButton = (fit, panel) =>
  linkButton(again(fit, panel), panel ? "Change and fit again" : "Give the file and fit again");

function about(fit, panel) {
  const { request, result } = fit;
  const chosen = request.transform === "auto" && result ? " (proposed)" : "";
  const name = panel?.name ?? dataName(fit) ?? "Its panel";
  return facts({
    Panel: panel ? link(address(`panels/${panel.id}`), name) : `${name} (deleted)`,
    Question: !result && capitalized(methodName(request.method)), // or the report says it
    Values: valuesName(applied(result?.preparation ?? request)) + chosen,
    Options: optionsInShort(request) || null,
    Made: moment(fit.created_at),
  });
}

function succeeded(visit, fit, panel) {
  const { warnings, preparation } = fit.result;
  return [
    doubts(
      "Read this before you trust the answer",
      warnings,
      panel &&
        remedies(warnings, { method: fit.request.method, transform: preparation.transform }, (changes) =>
          again(fit, panel, changes),
        ),
    ),
    about(fit, panel),
    actions(
      againButton(fit, panel),
      linkButton(address("compare", { a: fit.id }), "Compare"),
      linkButton(address(`fits/${fit.id}/portfolio`), "Try a portfolio"),
      panel && linkButton(again(fit, panel, { ask: "monitor" }), "Monitor its panel"),
      linkButton(address(`fits/${fit.id}/report`), "Enlarge the report"),
    ),
    downloads(visit, fitName(fit), DOWNLOADS),
    reportFrame(visit, { hidesWarnings: true }),
  ];
}

function unfinished(visit, fit, panel) {
  const work = activity();
  const cancel = () => work.run("Canceling", () => api.cancelFit(fit.id).then(visit.refresh));
  return [
    about(fit, panel),
    waiting(visit, fit, isFinished),
    actions(button("Cancel the fit", cancel)),
    work.element,
  ];
}

function withoutResult(visit, fit, panel) {
  return [
    fit.error
      ? failure(`The fit failed. ${fit.error.detail}`)
      : h("p.callout", { role: "status" }, "The fit was canceled."),
    about(fit, panel),
    actions(againButton(fit, panel)),
  ];
}

export async function fitView(visit) {
  const fit = await api.get("fits", visit.id, visit.signal);
  const panel = await api.find("panels", fit.request.panel_id, visit.signal);
  let body = unfinished;
  if (isFinished(fit)) body = fit.result ? succeeded : withoutResult;
  return [itemHeading(visit, fitName(fit)), body(visit, fit, panel)];
}
