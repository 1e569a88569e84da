// The lists of the caller's panels, fits and monitors.

import { h } from "../base/dom.js";
import { capitalized } from "../base/format.js";
import { address } from "../base/router.js";
import { heading, link, linkButton } from "../parts/blocks.js";
import { listing } from "../parts/listings.js";

const STATUSES = ["succeeded", "running", "queued", "failed", "canceled"];
const nothing = (...words) => h("p.card", null, words);

export async function panelsView(visit) {
  const empty = nothing("You have no panels yet. ", link(address(""), "Give a file, or try an example."));
  return [
    heading(
      null,
      "Panels",
      h("p.lede", null, "The tables that you have uploaded. Open one to fit it or to monitor it."),
    ),
    h("p.actions", null, linkButton(address(""), "Upload a file")),
    await listing(visit, "panels", { empty }),
  ];
}

export async function fitsView(visit) {
  const status = STATUSES.find((one) => one === visit.query.status);
  const empty = status
    ? nothing("No fit has this status.")
    : nothing("You have no fits yet. ", link(address(""), "Give a file, or try an example."));
  const filter = (value) =>
    h(
      "a",
      { href: address("fits", { status: value }), "aria-current": value === status && "true" },
      capitalized(value ?? "all"),
    );
  return [
    heading(null, "Fits", h("p.lede", null, "The questions that you have asked of your panels.")),
    h(
      "div.actions.apart",
      null,
      h("nav.filters", { "aria-label": "Status" }, [undefined, ...STATUSES].map(filter)),
      linkButton(address("compare"), "Compare two fits"),
    ),
    await listing(visit, "fits", { filter: { status }, empty }),
  ];
}

export async function monitorsView(visit) {
  const empty = nothing(
    "You have no monitors yet. ",
    link(address("panels"), "Open a panel"),
    ", and ask for unusual new periods.",
  );
  return [
    heading(
      null,
      "Monitors",
      h(
        "p.lede",
        null,
        "A monitor learns a panel’s history, and says of each new period whether it was unusual.",
      ),
    ),
    await listing(visit, "monitors", { empty }),
  ];
}
