// The first view: give a file, try an example, or go back to recent work.

import * as api from "../base/api.js";
import { h } from "../base/dom.js";
import { moment } from "../base/format.js";
import { fitName, monitorName, panelName, proposedName } from "../base/names.js";
import { address, go } from "../base/router.js";
import { uploadForm } from "../forms/upload.js";
import { activity, later } from "../parts/activity.js";
import { heading, link, section } from "../parts/blocks.js";

const RECENT = 4;
const EXAMPLES = [
  {
    title: "Unexpected moves",
    words: "Five years with two stormy spells, and sector shocks in the calm between.",
    method: "surprise",
    panel: "storms.csv",
    tables: { groups: "sectors.csv", events: "storm_events.csv" },
  },
  {
    title: "Largest moves",
    words: "Two years of daily returns, with sectors and the news of each big day.",
    method: "paper",
    panel: "returns.csv",
    tables: { groups: "sectors.csv", events: "events.csv" },
  },
  {
    title: "Riders by station",
    words: "Five years of weeks, seasons and holidays, and the days that broke the pattern.",
    method: "surprise",
    panel: "riders.csv",
    tables: {},
  },
  {
    title: "A daily monitor",
    words: "The stormy years again, each day judged from the days before it.",
    method: "monitor",
    panel: "storms.csv",
    tables: { groups: "sectors.csv" },
  },
  {
    title: "A file of prices",
    words: "See how a file is read, and ask your own question of it.",
    panel: "prices.csv",
  },
];

async function openExample({ method, panel: name, tables }, signal) {
  const panel = await api.uploadPanel(await api.example(name, signal), {}, signal);
  if (!method) return go(address(`panels/${panel.id}`));
  const files = {};
  for (const [part, file] of Object.entries(tables)) files[part] = await api.example(file, signal);
  const kind = method === "monitor" ? "monitors" : "fits";
  const request = {
    panel_id: panel.id,
    name: await api.freeName(kind, proposedName(name, method)),
    transform: "auto",
  };
  const { id } = await api.create(kind, kind === "fits" ? { ...request, method } : request, files);
  if (!signal.aborted) go(address(`${kind}/${id}`));
}

function examples(signal) {
  const work = activity();
  const card = (example) =>
    h(
      "button.choice",
      { type: "button", onclick: () => work.run("Opening the example", () => openExample(example, signal)) },
      h("strong", null, example.title),
      " ",
      h("small", null, example.words),
    );
  return section("Or try a simulated example", h("div.choices", null, EXAMPLES.map(card)), work.element);
}

async function recentWork(signal) {
  const columns = [];
  for (const [kind, nameOf] of Object.entries({ fits: fitName, panels: panelName, monitors: monitorName })) {
    const { items } = await api.list(
      kind,
      { limit: RECENT, view: kind === "panels" ? null : "summary" },
      signal,
    );
    const entry = (item) =>
      h(
        "li",
        null,
        link(address(`${kind}/${item.id}`), nameOf(item)),
        h("small", null, moment(item.created_at)),
      );
    if (items.length)
      columns.push(h("div", null, h("h3", null, `Latest ${kind}`), h("ul.recent", null, items.map(entry))));
  }
  return columns.length > 0 && section("Go back to your work", h("div.columns", null, columns));
}

export function startView(visit) {
  return [
    heading(
      null,
      "On which dates did the whole system move?",
      h(
        "p.lede",
        null,
        "Give a table of dates by series, such as daily prices or returns. Learn when they moved together, by how much, and how exposed each series was.",
      ),
    ),
    visit.query.like &&
      h("p.callout", null, "Give the file again. The question will start from your fit’s settings."),
    uploadForm(visit),
    examples(visit.signal),
    later("Looking for your earlier work", () => recentWork(visit.signal)),
  ];
}
