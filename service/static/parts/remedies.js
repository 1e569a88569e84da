// The buttons that act on a warning about the transform.

import { h } from "../base/dom.js";

/** `again(changes)` gives the address of the form that asks the question anew. */
export function transformRemedies(warnings, applied, verb, again) {
  const warns = (code) => warnings.some((warning) => warning.code === code);
  const offer = (words, transform) =>
    h("a.button.primary", { href: again({ transform }) }, `${verb} ${words}`);
  if (warns("looks_seasonal") && applied !== "baseline")
    return offer("against the calendar instead", "baseline");
  return warns("looks_like_levels") && applied === "none" && offer("the changes instead", "auto");
}
