// Adds rows to a monitor, pasted or from a file, and says what became of them.

import * as api from "../base/api.js";
import { h } from "../base/dom.js";
import { count, counted } from "../base/format.js";
import { recalled, remember } from "../base/router.js";
import { forThisTab } from "../base/storage.js";
import { fillIn, filledIn, markFields, onSubmit } from "../forms/fields.js";
import { readingFields, readingOf } from "../forms/reading.js";
import { activity } from "../parts/activity.js";
import { doubts, notes, remark, section } from "../parts/blocks.js";
import { table } from "../parts/table.js";
import { verdictColumns } from "./verdicts.js";

const VERDICTS_SHOWN = 10;

export const isSettled = ({ status, n_pending: nPending, error }) =>
  Boolean(error) || (status !== "building" && !nPending);

async function append({ id, signal }, body, query, say) {
  const send = () => api.part("monitors", id, "periods", { method: "POST", body, query });
  const answer = await send();
  if (!answer.pending.length) return answer;
  say("The rows are stored. Waiting for a worker to judge them");
  await api.follow("monitors", id, { isDone: isSettled, onNews() {}, signal });
  const { items, pending } = await send(); // sending rows again only fetches their verdicts
  return { ...answer, items, pending };
}

/** What is worth keeping of an answer, which may have thousands of verdicts. */
function digest({ items, pending, ...rest }) {
  const notable = items.filter(({ alert, warnings }) => alert || warnings.length);
  return {
    ...rest,
    nPending: pending.length,
    nAlerts: items.filter(({ alert }) => alert).length,
    nUnjudged: items.filter(({ rarity }) => rarity === null).length,
    isAbridged: items.length > VERDICTS_SHOWN,
    shown: (items.length > VERDICTS_SHOWN ? notable : items).toReversed().slice(0, VERDICTS_SHOWN),
  };
}

function outcome(added, writeMove) {
  const sentences = [
    added.n_new > 0 && `Added ${counted(added.n_new, "period")}.`,
    added.n_corrected > 0 && `Corrected ${counted(added.n_corrected, "period")}.`,
    !added.n_new && !added.n_corrected && "The monitor already had these rows.",
    `Alerts: ${added.nAlerts ? count(added.nAlerts) : "none"}.`,
    added.nUnjudged > 0 && `Not judged: ${count(added.nUnjudged)}.`,
    added.nPending > 0 && `Still waiting for a verdict: ${count(added.nPending)}.`,
  ];
  return h(
    "div.callout.outcome",
    { role: "status", "data-news": true },
    h("strong", null, sentences.filter(Boolean).join(" ")),
    doubts("Check how the rows were read", added.warnings),
    notes(added.notes),
    added.shown.length > 0 && table("Verdicts on these rows", verdictColumns(writeMove), added.shown),
    added.isAbridged && remark("The history has every verdict."),
  );
}

function exampleRows({ outlook }) {
  const names = outlook?.series.slice(0, 3).map(({ series }) => series) ?? ["A", "B", "C"];
  return `date,${names.join(",")},…`;
}

export function appendSection(visit, monitor, writeMove) {
  const draftKey = `rows:${monitor.id}`;
  const pasted = h(
    "textarea",
    { rows: 3, wrap: "off", spellcheck: "false", placeholder: exampleRows(monitor), oninput: onPaste },
    forThisTab.get(draftKey),
  );
  const file = h("input", { type: "file" });
  const correct = h("input", { type: "checkbox", name: "correct", value: "true" });
  const correction = h(
    "label.check",
    { hidden: true },
    correct,
    "Correct the past with these rows, and redo the verdicts from there on",
  );
  const news = recalled("added") && outcome(recalled("added"), writeMove);
  const work = activity();
  const form = h(
    "form",
    null,
    remark(
      `Give the periods after ${monitor.last_period}, with a header, as the same kind of values as the history`,
      monitor.transform === "none" ? "." : ": levels, not their changes.",
      " Rows that it already has do no harm.",
    ),
    h(
      "div.fields.two",
      null,
      h("label.field", null, "Paste rows", pasted),
      h("label.field", null, "Or choose a file of rows", file),
    ),
    h("details", null, h("summary", null, "Reading options"), h("div.fields", null, readingFields())),
    work.element,
    correction,
    h("p.actions", null, h("button.primary", null, "Add the rows")),
  );

  function onPaste() {
    file.value = "";
    forThisTab.set(draftKey, pasted.value);
  }

  async function send(say) {
    const hasText = Boolean(pasted.value.trim()),
      [chosen] = file.files;
    if (hasText && chosen)
      throw new Error("There are both pasted rows and a file. Clear the pasted rows to send the file.");
    if (!hasText && !chosen) throw new Error("Paste some rows, or choose a file.");
    const answer = await append(visit, chosen ?? pasted.value, filledIn(form), say);
    forThisTab.set(draftKey, null);
    if (visit.signal.aborted) return;
    remember("added", digest(answer));
    await visit.refresh();
  }

  onSubmit(form, async () => {
    news?.remove();
    const error = await work.run("Judging the rows", send);
    markFields(form, (name) => error?.message.includes(`\`${name}\``))?.focus();
    if (["period_conflict", "period_out_of_order"].includes(error?.code)) {
      correction.hidden = false;
      correct.focus();
    }
  });
  const { day_first = "", decimal = "" } = readingOf(monitor.panel_id); // a few rows seldom show these themselves
  fillIn(form, { day_first, decimal });
  return section("Add new periods", news, form);
}
