// The tables of panels, fits and monitors.

import * as api from "../base/api.js";
import { h } from "../base/dom.js";
import { capitalized, count, moment } from "../base/format.js";
import { dataName, fitName, methodName, monitorName, panelName, shortId, valuesName } from "../base/names.js";
import { address } from "../base/router.js";
import { optionsInShort } from "../forms/options.js";
import { attention } from "../monitor/attention.js";
import { activity } from "./activity.js";
import { badge, link } from "./blocks.js";
import { deleteButton } from "./item.js";
import { PAGE_SIZE, pagedTable } from "./paging.js";
import { watcher } from "./watching.js";

const TONES = { succeeded: "good", failed: "bad", canceled: "plain" };

const statusBadge = ({ status }) => badge(capitalized(status), TONES[status] ?? "busy");

function settings(request, leftOut = ["warm_up", "refit_every", "notify", "callback_url"]) {
  const values = request.transform !== "auto" && valuesName(request.transform);
  return h("small", null, [values, optionsInShort(request, leftOut)].filter(Boolean).join(" · "));
}

const question = ({ request }) => [capitalized(methodName(request.method)), settings(request, [])];

function state(monitor, signal) {
  if (monitor.status !== "ready") return statusBadge(monitor);
  return monitor.n_pending || !monitor.latest ? badge("Waiting", "busy") : attention(monitor, signal);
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
      { title: "Panel", kind: "inline", cell: dataName },
      { title: "Status", kind: "inline", cell: statusBadge, isLive: true },
    ],
  },
  monitors: {
    nameOf: monitorName,
    under: settings,
    query: { view: "summary" },
    columns: [
      { title: "Lately", kind: "untitled", cell: state, isLive: true },
      { title: "Last period", kind: "unbroken", cell: (monitor) => monitor.last_period },
      { title: "Alerts", kind: "number", cell: (monitor) => count(monitor.n_alerts), isLive: true },
    ],
  },
};

/** The caller's items of one `kind` that pass `filter`, newest first, or else `empty`. */
export async function listing({ signal, refresh }, kind, { filter = {}, empty }) {
  const { nameOf, under, columns, query } = LISTINGS[kind];
  const deleting = activity();
  const live = watcher(() => api.list(kind, { ...query, panel_id: filter.panel_id }, signal), signal);
  const all = [
    { title: "Name", cell: (item) => [link(address(`${kind}/${item.id}`), nameOf(item)), under?.(item)] },
    ...columns
      .filter(({ title }) => !(filter.panel_id && title === "Panel"))
      .map((column) =>
        column.isLive ? { ...column, cell: live((item) => column.cell(item, signal)) } : column,
      ),
    {
      title: "Made",
      kind: "unbroken inline muted",
      cell: (item) => [moment(item.created_at), h("small", null, shortId(item.id))],
    },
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
