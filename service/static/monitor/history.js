// A monitor's earlier verdicts: a picture of the recent ones, and a table by status and by date.

import * as api from "../base/api.js";
import { fill, h } from "../base/dom.js";
import { counted } from "../base/format.js";
import { address, amendAddress } from "../base/router.js";
import { field, fillIn, filledIn, onSubmit } from "../forms/fields.js";
import { later } from "../parts/activity.js";
import { remark, section } from "../parts/blocks.js";
import { rarityChart } from "../parts/charts.js";
import { pagedTable } from "../parts/paging.js";
import { verdictColumns } from "./verdicts.js";

const PERIODS_DRAWN = 250;
const PERIODS_LISTED = 10;
const FILTERS = { alert: "Alerts", large: "Large", not_judged: "Not judged", all: "All periods" };

export async function historySection({ id, query, signal }, monitor) {
  const verdicts = (options) => api.part("monitors", id, "periods", { query: options, signal });
  let { show, date } = query;
  if (!Object.hasOwn(FILTERS, show)) show = "alert";

  function found() {
    const kept = { all: {}, alert: { alerts: true } }[show] ?? { status: show };
    const filter = { ...kept, start: date, end: date, limit: PERIODS_LISTED };
    return pagedTable(
      show === "all" ? "Verdicts" : FILTERS[show],
      verdictColumns(id),
      (cursor) => verdicts({ ...filter, cursor }),
      remark(date ? `There are none in ${date}.` : "There are none yet."),
    );
  }

  const [recent, first] = await Promise.all([
    verdicts({ limit: PERIODS_DRAWN }),
    found().catch(() => later("Loading", found)), // a wrong date in the address must not hide the monitor
  ]);
  const place = h("div", null, first);
  const buttons = Object.entries(FILTERS).map(([value, label]) =>
    h(
      "button",
      { type: "button", value, "aria-pressed": String(value === show), onclick: () => choose(value) },
      label,
    ),
  );
  const search = h(
    "form.search",
    null,
    field({ name: "date", label: "Find a day, month or year", placeholder: monitor.last_period }),
    h("button", null, "Find"),
  );

  function choose(status) {
    [show, date] = [status, filledIn(search).date];
    for (const one of buttons) one.ariaPressed = String(one.value === show);
    amendAddress(address(`monitors/${id}`, { show: show === "alert" ? null : show, date }));
    place.style.minHeight = `${place.offsetHeight}px`; // or the page would jump while the table loads
    fill(
      place,
      later("Loading", () => found().finally(() => (place.style.minHeight = ""))),
    );
  }

  fillIn(search, { date });
  onSubmit(search, () => choose("all"));
  const drawn = recent.items.toReversed();
  return section(
    "History",
    drawn.some(({ rarity }) => rarity !== null) &&
      rarityChart(`The rarity of the last ${counted(drawn.length, "period")}`, drawn, monitor.alert_rate),
    h("div.actions.apart", null, h("div.filters", null, buttons), search),
    place,
  );
}
