// Saves files from the service. A plain link could not carry the API key.

import * as api from "../base/api.js";
import { h } from "../base/dom.js";
import { activity } from "./activity.js";

const KEPT_MS = 60_000; // Safari reads the file after the click has returned

function save(file, otherName) {
  const href = URL.createObjectURL(file);
  h("a", { href, download: file.name || otherName }).click();
  setTimeout(() => URL.revokeObjectURL(href), KEPT_MS);
}

/** A button for each of an item's `parts`, which maps a route to its label. Unnamed files get the item's `name`. */
export function downloads({ kind, id }, name, parts, options = {}) {
  const work = activity();
  const fetchPart = (route) =>
    work.run("Fetching the file", async () => {
      const ending = route.includes(".") ? route : `${route.replace("/", "-")}.html`;
      save(
        await api.part(kind, id, route, { ...options, as: "file" }),
        `${name.replace(/[^\p{L}\p{N}]+/gu, "-")}-${ending}`,
      );
    });
  const button = ([route, label]) =>
    h("button.quiet", { type: "button", onclick: () => fetchPart(route) }, label);
  return [
    h("p.actions.downloads", null, h("span", null, "Download"), Object.entries(parts).map(button)),
    work.element,
  ];
}
