// The tables of panels, fits and monitors.

import * as api from "../base/api.js";
import { h } from "../base/dom.js";
import { capitalized, count, moment } from "../base/format.js";
import { dataName, fitName, methodName, monitorName, panelName } from "../base/names.js";
import { address } from "../base/router.js";
import { optionsInShort } from "../forms/options.js";
import { verdictBadge } from "../monitor/verdicts.js";
import { activity } from "./activity.js";
import { badge, link } from "./blocks.js";
import { deleteButton } from "./deleting.js";
import { PAGE_SIZE, pagedTable } from "./paging.js";
import { watcher } from "./watching.js";

const TONES = { succeeded: "good", failed: "bad", canceled: "plain" };

const statusBadge = ({ status }) => badge(capitalized(status), TONES[status] ?? "busy");

function question({ request }) {
  const values = request.transform !== "auto" && `transform ${request.transform}`;
  return [
    capitalized(methodName(request.method)),
    h("small", null, [values, optionsInShort(request)].filter(Boolean).join(", ")),
  ];
}

function latest(monitor) {
  if (monitor.status !== "ready") return statusBadge(monitor);
  return monitor.n_pending || !monitor.latest ? badge("Waiting", "busy") : verdictBadge(monitor.latest);
}

const LISTINGS = {
  panels: {
    nameOf: panelName,
    columns: [
      { title: "Periods", kind: "number", cell: (panel) => count(panel.n_periods) },
      { title: "Series", kind: "number", cell: (panel) => count(panel.n_series) },
      { title: "Span", cell: (panel) => `${panel.first} to ${panel.last}` },
    ],
  },
  fits: {
    nameOf: fitName,
    query: { view: "summary" },
    columns: [
      { title: "Question", kind: "untitled", cell: question },
      {
        title: "Panel",
        kind: "inline",
        cell: (fit) => link(address(`panels/${fit.request.panel_id}`), dataName(fit) ?? "Its panel"),
      },
      { title: "Status", kind: "inline", cell: statusBadge, isLive: true },
    ],
  },
  monitors: {
    nameOf: monitorName,
    query: { view: "summary" },
    columns: [
      { title: "Last period", kind: "unbroken", cell: (monitor) => monitor.last_period },
      { title: "Latest verdict", cell: latest, isLive: true },
      { title: "Alerts", kind: "number", cell: (monitor) => count(monitor.n_alerts), isLive: true },
    ],
  },
};

/** The caller's items of one `kind` that pass `filter`, newest first, or else `empty`. */
export async function listing({ signal, refresh }, kind, { filter = {}, empty }) {
  const { nameOf, columns, query } = LISTINGS[kind];
  const deleting = activity();
  const live = watcher(() => api.list(kind, { ...query, panel_id: filter.panel_id }, signal), signal);
  const all = [
    { title: "Name", cell: (item) => link(address(`${kind}/${item.id}`), nameOf(item)) },
    ...columns
      .filter(({ title }) => !(filter.panel_id && title === "Panel"))
      .map((column) => (column.isLive ? { ...column, cell: live(column.cell) } : column)),
    { title: "Made", kind: "unbroken inline muted", cell: (item) => moment(item.created_at) },
    {
      title: "Actions",
      kind: "tools",
      cell: (item) => deleteButton(kind, item.id, nameOf(item), deleting, refresh),
    },
  ];
  const load = (cursor) => api.list(kind, { ...query, ...filter, limit: PAGE_SIZE, cursor }, signal);
  const found = await pagedTable(capitalized(kind), all, load, null);
  return found ? h("div", null, deleting.element, found) : empty;
}
