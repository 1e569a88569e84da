// The buttons that act on warnings. Each opens the question again, with the change that a warning asks for.

import { OPTIONS } from "../base/description.js";
import { h } from "../base/dom.js";
import { optionsIn } from "../base/wording.js";
import { linkButton } from "./blocks.js";

/** `again(changes)` gives the form's address. `method` is "monitor" for a monitor. */
export function remedies(warnings, { method, transform: applied }, again) {
  const warns = (code) => warnings.some((warning) => warning.code === code);
  const verb = method === "monitor" ? "Monitor" : "Fit";
  const instead = (words, transform) =>
    h("a.button.primary", { href: again({ transform }) }, `${verb} ${words} instead`);
  if (warns("looks_seasonal") && applied !== "baseline") return instead("against the calendar", "baseline");
  if (warns("looks_like_levels") && (applied["*"] ?? applied) === "none")
    return instead("the changes", "auto");

  const text = warnings.map(({ message }) => message).join(" ");
  const named = OPTIONS.filter(
    ({ name, methods }) => optionsIn(text).includes(name) && methods.includes(method),
  );
  return [
    text.includes("method 'surprise'") &&
      linkButton(again({ ask: "surprise" }), "Find the most unexpected moves"),
    text.includes("method 'dense'") && linkButton(again({ method: "dense" }), "Fit dense factors"),
    named.map(({ name, label }) => linkButton(again({ change: name }), `Change “${label}”`)),
  ];
}
