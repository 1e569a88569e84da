// Saves files from the service. A plain link could not carry the API key.

import * as api from "../base/api.js";
import { h } from "../base/dom.js";
import { activity } from "./activity.js";

const KEPT_MS = 60_000; // Safari reads the file after the click has returned

function save(file) {
  const href = URL.createObjectURL(file);
  h("a", { href, download: file.name }).click();
  setTimeout(() => URL.revokeObjectURL(href), KEPT_MS);
}

/** A button for each of an item's `parts`, which maps a route to its label. The service names the files. */
export function downloads({ kind, id }, parts) {
  const work = activity();
  const fetchPart = (route) => work.run("Fetching the file", () => api.part(kind, id, route, { as: "file" }).then(save));
  const button = ([route, label]) => h("button.quiet", { type: "button", onclick: () => fetchPart(route) }, label);
  return [h("p.actions.downloads", null, h("span", null, "Download"), Object.entries(parts).map(button)), work.element];
}
