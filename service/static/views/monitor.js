// One monitor: its latest verdict, the way to add rows, its history, its back-test and its outlook.

import * as api from "../base/api.js";
import { h } from "../base/dom.js";
import { count, counted, moment, percent } from "../base/format.js";
import { applied, monitorName, valuesName } from "../base/names.js";
import { address } from "../base/router.js";
import { optionsInShort } from "../forms/options.js";
import { appendSection, hasAppended, isSettled } from "../monitor/appending.js";
import { backtestSection } from "../monitor/backtest.js";
import { digestSection } from "../monitor/digest.js";
import { historySection } from "../monitor/history.js";
import { outlookSection } from "../monitor/outlook.js";
import { portfolioSection } from "../monitor/portfolios.js";
import { settingsForm } from "../monitor/settings.js";
import { periodAddress, takeBackButton, verdictCard } from "../monitor/verdicts.js";
import { activity } from "../parts/activity.js";
import { actions, button, doubts, facts, failure, linkButton, notes, section } from "../parts/blocks.js";
import { downloads } from "../parts/downloading.js";
import { itemHeading } from "../parts/item.js";
import { remedies } from "../parts/remedies.js";
import { waiting } from "../parts/waiting.js";

const DOWNLOADS = { report: "Report (HTML)", "periods.csv": "Verdicts (CSV)" };

function about(monitor) {
  return facts({
    Span: `${monitor.first_period} to ${monitor.last_period}`,
    Series: count(monitor.n_series),
    Values: valuesName(applied(monitor)),
    "Alert rate": percent(monitor.alert_rate),
    "Warm-up": counted(monitor.warm_up, "period"),
    Refit: `Every ${counted(monitor.refit_every, "period")}`,
    "Next period due by": monitor.overdue_at && !monitor.overdue && moment(monitor.overdue_at),
    Options: optionsInShort(monitor, ["alert_rate", "warm_up", "refit_every", "transform", "notify"]) || null,
  });
}

function latest({ id, refresh }, monitor) {
  const [{ period, rarity, warnings }, work] = [monitor.latest, activity()];
  const buttons = [
    rarity !== null && linkButton(periodAddress(id, period), "Series by series"),
    warnings.length > 0 && button("Correct its row", () => document.querySelector("textarea").focus()),
    hasAppended(monitor) && period === monitor.last_period && takeBackButton(id, period, work, refresh),
  ];
  return [verdictCard("Latest verdict", monitor.latest, buttons), work.element];
}

function overdue({ overdue_at: due, last_period: last }) {
  const words = ` The period after ${last} was due by ${moment(due)}. Check what sends the rows, or add them below.`;
  return h("p.callout.doubt", { role: "note" }, h("strong", null, "Overdue."), words);
}

async function ready(visit, monitor, another) {
  const [history, outlook] = await Promise.all([
    historySection(visit, monitor),
    monitor.outlook && outlookSection(monitor.outlook),
  ]);
  return [
    monitor.overdue && overdue(monitor),
    monitor.latest && latest(visit, monitor),
    appendSection(visit, monitor),
    digestSection(visit),
    history,
    portfolioSection(visit, monitor),
    outlook,
    monitor.backtest && backtestSection(monitor.backtest),
    section(
      "About this monitor",
      about(monitor),
      notes(monitor.notes),
      settingsForm(visit, monitor),
      actions(linkButton(address(`monitors/${monitor.id}/report`), "Open the report"), another),
      downloads(visit, monitorName(monitor), DOWNLOADS),
    ),
  ];
}

export async function monitorView(visit) {
  const monitor = await api.get("monitors", visit.id, visit.signal);
  const panel = await api.find("panels", monitor.panel_id, visit.signal);
  const again = (changes) => address(`panels/${panel.id}`, { ask: "monitor", like: monitor.id, ...changes });
  const another = panel && linkButton(again(), "Create another from its panel");
  const isReady = monitor.status === "ready";
  const trouble = isReady
    ? "A refit failed, and the service will try it again."
    : "The monitor could not be built.";
  return [
    itemHeading(visit, monitorName(monitor)),
    monitor.error && failure(`${trouble} ${monitor.error.detail}`, !isReady && another),
    doubts(
      "Read this before you trust the verdicts",
      monitor.warnings,
      panel && remedies(monitor.warnings, { method: "monitor", transform: monitor.transform }, again),
    ),
    isReady &&
      monitor.n_pending > 0 &&
      h("p", null, `Waiting for a verdict: ${counted(monitor.n_pending, "period")}.`),
    !isSettled(monitor) && waiting(visit, monitor, isSettled),
    isReady ? await ready(visit, monitor, another) : about(monitor),
  ];
}
