// One panel: how it was read, the question to ask of it, and its fits.

import * as api from "../base/api.js";
import { h } from "../base/dom.js";
import { cell, count, moment, percent, some } from "../base/format.js";
import { fitName, monitorName, panelName } from "../base/names.js";
import { address } from "../base/router.js";
import { questionForm } from "../forms/question.js";
import { rereadForm } from "../forms/upload.js";
import { later } from "../parts/activity.js";
import { doubts, facts, link, notes, remark, section } from "../parts/blocks.js";
import { itemHeading } from "../parts/item.js";
import { listing } from "../parts/listings.js";
import { table } from "../parts/table.js";

const NAMES_SHOWN = 12;

async function corner({ id, signal }, panel) {
  const { index, series, values } = await api.part("panels", id, "preview", { signal });
  const rows = index.map((period, at) => [
    period,
    ...values[at].map((value) => (value === null ? "–" : cell(value))),
  ]);
  if (panel.n_periods > rows.length) rows.splice(rows.length / 2, 0, ["⋮"]);
  const columns = ["Period", ...series].map((title, at) => ({
    title,
    kind: at ? "number" : "unbroken",
    cell: (row) => row[at],
  }));
  return table("The first and last periods", columns, rows, { isGrid: true });
}

function reading(visit, panel) {
  const gaps = panel.n_missing / (panel.n_periods * panel.n_series);
  return h(
    "div.preview",
    null,
    facts({
      Periods: count(panel.n_periods),
      Series: count(panel.n_series),
      From: panel.first,
      To: panel.last,
      Gaps: panel.n_missing ? `${count(panel.n_missing)} (${percent(gaps)})` : "None",
      Uploaded: moment(panel.created_at),
    }),
    h(
      "div.corner",
      null,
      later("Reading the panel", () => corner(visit, panel)),
    ),
    remark(`Series: ${some(panel.series, NAMES_SHOWN)}.`),
    notes(panel.notes),
  );
}

/** The fit or the monitor whose settings the form starts from, if it is still there. */
async function startingPoint(id, signal) {
  const kind = id?.startsWith("mon_") ? "monitors" : "fits";
  const found = await api.find(kind, id, signal);
  if (!found) return null;
  if (kind === "fits") return { ...found, link: link(address(`fits/${id}`), fitName(found)) };
  // Its warm-up and its refits were chosen for its transform, which may be about to change.
  const request = { ...found, warm_up: null, refit_every: null };
  return { request, link: link(address(`monitors/${id}`), monitorName(found)) };
}

export async function panelView(visit) {
  const { id, query, signal } = visit;
  const [panel, earlier, fits] = await Promise.all([
    api.get("panels", id, signal),
    startingPoint(query.like, signal),
    listing(visit, "fits", { filter: { panel_id: id }, empty: null }),
  ]);
  const about = [reading(visit, panel), rereadForm(visit, panel)];
  return [
    itemHeading(visit, panelName(panel)),
    doubts("Check how the file was read", panel.warnings),
    // One who fits again has seen the panel, and has come for the form.
    earlier ? h("details", null, h("summary", null, "How the file was read"), about) : about,
    h(
      "section",
      { "aria-label": "The question" },
      earlier && h("p.callout", null, "This starts from the settings of ", earlier.link, "."),
      questionForm(visit, panel, earlier),
    ),
    fits && section("Fits of this panel", fits),
  ];
}
