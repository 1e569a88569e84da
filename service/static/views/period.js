// One period of a monitor: its verdict, and each series' move.

import * as api from "../base/api.js";
import { fill, h } from "../base/dom.js";
import { monitorName } from "../base/names.js";
import { address, go } from "../base/router.js";
import { field } from "../forms/fields.js";
import { hasAppended } from "../monitor/appending.js";
import { takeBackButton, verdictCard } from "../monitor/verdicts.js";
import { activity, later } from "../parts/activity.js";
import { heading, link, remark, section } from "../parts/blocks.js";
import { pagedTable, pagesOf } from "../parts/paging.js";

const MOST_ON_A_PAGE = 1000;
const FIGURES = { move: "Move", value: "Value", expected: "Expected", standardized: "Size" };

async function seriesTable({ id, query, signal }) {
  const { series } = await api.onPeriod(id, query.period, "/series", { signal });
  const rows = series.toSorted((one, other) => Math.abs(other.standardized) - Math.abs(one.standardized));
  const columns = [
    { title: "Series", cell: (row) => row.series },
    rows.some(({ group }) => group) && { title: "Group", cell: (row) => row.group },
    ...Object.entries(FIGURES)
      .filter(([name]) => rows.some(({ shown }) => shown[name]))
      .map(([name, title]) => ({ title, kind: "number", cell: ({ shown }) => shown[name] || "–" })),
  ].filter(Boolean);
  const place = h("div");
  async function show(text) {
    const has = (name) => name?.toLowerCase().includes(text.trim().toLowerCase());
    const found = rows.filter((row) => has(row.series) || has(row.group));
    const none = remark("No series or group has that name.");
    fill(place, await pagedTable("Series", columns, pagesOf(found), none, { isGrid: true }));
  }
  await show("");
  const search = field({ label: "Find a series or a group", oninput: ({ target }) => show(target.value) });
  return [remark("The most unusual come first."), h("div.fields", null, search), place];
}

async function lastAppended({ id, signal }, monitor) {
  if (!hasAppended(monitor)) return [];
  const limit = Math.min(monitor.n_periods - monitor.n_history, MOST_ON_A_PAGE);
  const { items } = await api.part("monitors", id, "periods", { query: { limit }, signal });
  return items.map(({ period }) => period);
}

export async function periodView(visit) {
  const { id, query, signal } = visit;
  const [monitor, verdict] = await Promise.all([
    api.get("monitors", id, signal),
    api.onPeriod(id, query.period, "", { signal }),
  ]);
  const [home, work] = [address(`monitors/${id}`), activity()];
  const title = heading("A period of", link(home, monitorName(monitor)));
  if (verdict.pending) return [title, h("p.card", null, `${query.period} is waiting for its verdict.`)];
  const isAppended = (await lastAppended(visit, monitor)).includes(verdict.period);
  return [
    title,
    verdictCard("Verdict", verdict, isAppended && takeBackButton(id, verdict.period, work, () => go(home))),
    work.element,
    verdict.rarity !== null &&
      section(
        "Series by series",
        later("Loading", () => seriesTable(visit)),
      ),
  ];
}
