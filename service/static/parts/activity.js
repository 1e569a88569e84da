// Work that the user started: its progress, and how it failed.

import { fill, h } from "../base/dom.js";
import { button, failure } from "./blocks.js";

export function progress(text, fraction) {
  return h(
    "div.progress",
    null,
    h("span", { role: "status" }, `${text}…`),
    h("progress", { value: fraction, "aria-label": text }),
  );
}

/**
 * A place that reports on one piece of work at a time. `run(text, work)` calls `work(say)`, which may `say`
 * a new text. `remedies(error)` gives the buttons under a failure.
 * It resolves to the error, if there was one. A second press while it is busy does nothing.
 */
export function activity() {
  const element = h("div.activity");
  let isBusy = false;

  async function run(text, work, remedies = () => null) {
    if (isBusy) return null;
    isBusy = true;
    const say = (words) => fill(element, progress(words));
    say(text);
    try {
      await work(say);
      fill(element);
      return null;
    } catch (error) {
      fill(element, error.name !== "AbortError" && failure(error.message, remedies(error)));
      element.scrollIntoView({ block: "nearest" });
      return error;
    } finally {
      isBusy = false;
    }
  }

  return { element, run, clear: () => isBusy || fill(element) };
}

/** A place that shows what `load()` resolves to, so that a slow or failed part does not hold up its view. */
export function later(text, load) {
  const element = h("div");
  const attempt = async () => {
    fill(element, progress(text));
    try {
      fill(element, await load());
    } catch (error) {
      fill(element, failure(error.message, button("Try again", attempt)));
    }
  };
  attempt();
  return element;
}
