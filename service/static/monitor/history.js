// A monitor's earlier verdicts: a picture of the recent ones, and a table of its alerts or of all.

import * as api from "../base/api.js";
import { fill, h } from "../base/dom.js";
import { counted } from "../base/format.js";
import { address, amendAddress } from "../base/router.js";
import { later } from "../parts/activity.js";
import { remark, section } from "../parts/blocks.js";
import { rarityChart } from "../parts/charts.js";
import { pagedTable } from "../parts/paging.js";
import { verdictColumns } from "./verdicts.js";

const PERIODS_DRAWN = 250;
const PERIODS_LISTED = 10;

export async function historySection({ id, query, signal }, monitor, writeMove) {
  const verdicts = (options) => api.part("monitors", id, "periods", { query: options, signal });
  const tableOf = (alerts) =>
    pagedTable(
      alerts ? "Alerts" : "Verdicts",
      verdictColumns(writeMove),
      (cursor) => verdicts({ alerts, cursor, limit: PERIODS_LISTED }),
      remark("There are none yet."),
    );
  const showsAll = query.show === "all";
  const [recent, first] = await Promise.all([verdicts({ limit: PERIODS_DRAWN }), tableOf(!showsAll)]);
  const place = h("div", null, first);

  function filter(label, alerts) {
    function onclick({ currentTarget }) {
      for (const button of currentTarget.parentElement.children)
        button.ariaPressed = String(button === currentTarget);
      amendAddress(address(`monitors/${id}`, { show: alerts ? null : "all" }));
      place.style.minHeight = `${place.offsetHeight}px`; // or the page would jump while the table loads
      fill(
        place,
        later("Loading", () => tableOf(alerts).finally(() => (place.style.minHeight = ""))),
      );
    }
    return h("button", { type: "button", "aria-pressed": String(alerts !== showsAll), onclick }, label);
  }

  const drawn = recent.items.toReversed();
  return section(
    "History",
    drawn.some(({ rarity }) => rarity !== null) &&
      rarityChart(`The rarity of the last ${counted(drawn.length, "period")}`, drawn, monitor.alert_rate),
    h("div.filters", null, filter(counted(monitor.n_alerts, "alert"), true), filter("All periods", false)),
    place,
  );
}
