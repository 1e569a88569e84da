// One monitor: its latest verdict, the way to add rows, its history, its back-test and its outlook.

import * as api from "../base/api.js";
import { h } from "../base/dom.js";
import { count, counted, moveWriter, percent } from "../base/format.js";
import { monitorName, valuesName } from "../base/names.js";
import { address, go } from "../base/router.js";
import { appendSection, isSettled } from "../monitor/appending.js";
import { backtestSection } from "../monitor/backtest.js";
import { historySection } from "../monitor/history.js";
import { outlookSection } from "../monitor/outlook.js";
import { latestVerdict } from "../monitor/verdicts.js";
import { activity } from "../parts/activity.js";
import { doubts, facts, failure, heading, linkButton, notes, section } from "../parts/blocks.js";
import { deleteButton } from "../parts/deleting.js";
import { downloads } from "../parts/downloading.js";
import { waiting } from "../parts/waiting.js";

const DOWNLOADS = { report: "Report (HTML)", "periods.csv": "Verdicts (CSV)" };

function about(monitor) {
  return facts({
    Span: `${monitor.first_period} to ${monitor.last_period}`,
    Series: count(monitor.n_series),
    Values: valuesName(monitor.transform),
    "Alert rate": percent(monitor.alert_rate),
    "Warm-up": counted(monitor.warm_up, "period"),
    Refit: `Every ${counted(monitor.refit_every, "period")}`,
    "Alerts go to": monitor.callback_url,
  });
}

function another({ panel_id: panelId }) {
  return (
    panelId && linkButton(address(`panels/${panelId}`, { ask: "monitor" }), "Create another from its panel")
  );
}

async function ready(visit, monitor) {
  const writeMove = moveWriter(monitor.transform);
  return [
    monitor.latest && latestVerdict(monitor, writeMove),
    about(monitor),
    h(
      "p.actions",
      null,
      linkButton(address(`monitors/${monitor.id}/report`), "Open the report"),
      another(monitor),
    ),
    downloads(visit, monitorName(monitor), DOWNLOADS),
    appendSection(visit, monitor, writeMove),
    await historySection(visit, monitor, writeMove),
    monitor.backtest && backtestSection(monitor.backtest),
    monitor.outlook && (await outlookSection(monitor.outlook, moveWriter(monitor.transform, "never"))),
    monitor.notes.length > 0 && section("How the history was read", notes(monitor.notes)),
  ];
}

export async function monitorView(visit) {
  const monitor = await api.get("monitors", visit.id, visit.signal);
  const [name, deleting, isReady] = [monitorName(monitor), activity(), monitor.status === "ready"];
  const trouble = isReady
    ? "A refit failed, and the service will try it again."
    : "The monitor could not be built.";
  return [
    heading(
      "Monitor",
      name,
      deleteButton("monitors", monitor.id, name, deleting, () => go(address("monitors"), { replace: true })),
    ),
    deleting.element,
    monitor.error && failure(`${trouble} ${monitor.error.detail}`),
    doubts("Read this before you trust the verdicts", monitor.warnings),
    isReady &&
      monitor.n_pending > 0 &&
      h("p", null, `Waiting for a verdict: ${counted(monitor.n_pending, "period")}.`),
    !isSettled(monitor) && waiting(visit, monitor, isSettled),
    isReady ? await ready(visit, monitor) : about(monitor),
    monitor.status === "failed" && h("p.actions", null, another(monitor)),
  ];
}
