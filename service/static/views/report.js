// A fit's or a monitor's report, with the window to itself.

import * as api from "../base/api.js";
import { h } from "../base/dom.js";
import { fitName, monitorName } from "../base/names.js";
import { address } from "../base/router.js";
import { link } from "../parts/blocks.js";
import { reportFrame } from "../parts/report.js";

export async function reportView(visit) {
  const { kind, id, signal } = visit;
  const name = (kind === "fits" ? fitName : monitorName)(await api.get(kind, id, signal));
  return h(
    "div.whole-window",
    null,
    h("h1", null, "The report of ", link(address(`${kind}/${id}`), name)),
    reportFrame(visit),
  );
}
