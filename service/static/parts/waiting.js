// The progress of a fit or a monitor that a worker has yet to finish.

import * as api from "../base/api.js";
import { fill, h } from "../base/dom.js";
import { capitalized } from "../base/format.js";
import { remark } from "./blocks.js";

/** Follows `item` until `isDone`, and then draws the view again. */
export function waiting({ kind, id, signal, refresh }, item, isDone) {
  const [words, bar] = [h("span", { role: "status" }), h("progress", { "aria-label": "Progress" })];

  function onNews(found) {
    const text = `${stageOf(found)}…`;
    if (words.textContent !== text) fill(words, text); // a screen reader speaks every change
    if (found?.progress?.fraction) bar.value = found.progress.fraction;
    else bar.removeAttribute("value");
  }

  onNews(item);
  api.follow(kind, id, { isDone, onNews, signal }).then(refresh, refresh); // the view says what went wrong
  return h(
    "div.card",
    null,
    h("div.progress", null, words, bar),
    remark("You can leave or reload this page. The work goes on, and this address will show the answer."),
  );
}

function stageOf(item) {
  if (!item) return "The service does not answer. Trying again";
  const stage = item.progress?.stage ?? item.status;
  return [item.status, stage].includes("queued") ? "Waiting for a worker" : capitalized(stage);
}
