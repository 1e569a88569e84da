// Adds rows to a monitor, pasted or from a file, and says what became of them.

import * as api from "../base/api.js";
import { h } from "../base/dom.js";
import { count, counted } from "../base/format.js";
import { forThisTab } from "../base/storage.js";
import { fillIn, filledIn, markFields, onSubmit, tableInput } from "../forms/fields.js";
import { readingFields, readingOf } from "../forms/options.js";
import { activity } from "../parts/activity.js";
import { button, doubts, notes, remark, section } from "../parts/blocks.js";
import { table } from "../parts/table.js";
import { PRESSING, STATUSES, takeBack, verdictColumns } from "./verdicts.js";

const VERDICTS_SHOWN = 10;
let justAdded = null; // the answer to the last rows, which only the next drawing of the view shows

export const isSettled = ({ status, n_pending: nPending, error }) =>
  Boolean(error) || (status !== "building" && !nPending);

/** Whether its last period came after the history, and so can be taken back. */
export const hasAppended = (monitor) => monitor.n_periods > monitor.n_history;

async function append({ id, signal }, body, query, say) {
  const send = () => api.part("monitors", id, "periods", { method: "POST", body, query });
  const answer = await send();
  if (!answer.pending.length) return answer;
  say("The rows are stored. Waiting for a worker to judge them");
  await api.follow("monitors", id, { isDone: isSettled, onNews() {}, signal });
  const { items, pending } = await send(); // sending rows again only fetches their verdicts
  return { ...answer, items, pending };
}

function outcome(id, { items, pending, ...added }) {
  const [alerts, ...others] = PRESSING.map((status) =>
    items.filter((one) => one.status === status).toReversed(),
  );
  const sentences = [
    added.n_new > 0 && `Added ${counted(added.n_new, "period")}.`,
    added.n_corrected > 0 && `Corrected ${counted(added.n_corrected, "period")}.`,
    !added.n_new && !added.n_corrected && "The monitor already had these rows.",
    `Alerts: ${alerts.length ? count(alerts.length) : "none"}.`,
    ...others.map((some) => some.length > 0 && `${STATUSES[some[0].status].words}: ${count(some.length)}.`),
    pending.length > 0 && `Still waiting for a verdict: ${count(pending.length)}.`,
  ];
  const isAbridged = items.length > VERDICTS_SHOWN;
  const shown = isAbridged ? [alerts, ...others].flat().slice(0, VERDICTS_SHOWN) : items.toReversed();
  const nNoted = items.filter((one) => one.warnings.length && !shown.includes(one)).length;
  return h(
    "div.callout.outcome",
    { role: "status", "data-news": true },
    h("strong", null, sentences.filter(Boolean).join(" ")),
    doubts("Check how the rows were read", added.warnings),
    notes(added.notes),
    shown.length > 0 && table("Verdicts on these rows", verdictColumns(id), shown),
    isAbridged &&
      remark(
        "The history has every verdict.",
        nNoted > 0 && ` Others with a note on their data: ${count(nNoted)}.`,
      ),
  );
}

export function exampleNames({ outlook }) {
  return outlook?.series.slice(0, 3).map(({ series }) => series) ?? ["A", "B", "C"];
}

export function appendSection(visit, monitor) {
  const { id, last_period: last } = monitor;
  const [draft, work] = [forThisTab.at(`rows:${id}`), activity()];
  const placeholder = `date,${exampleNames(monitor).join(",")},…`;
  const rows = tableInput({ what: "rows", placeholder, draft, onChange: work.clear });
  const news = justAdded?.id === id && outcome(id, justAdded.answer);
  justAdded = null;
  const form = h(
    "form",
    null,
    remark(
      `Give the periods after ${last}, with a header, as the same kind of values as the history`,
      monitor.transform === "none" ? "." : ": levels, not their changes.",
      " Rows that it already has do no harm. To correct a period, give it again with its right values.",
    ),
    rows.element,
    h("details", null, h("summary", null, "Reading options"), h("div.fields", null, readingFields())),
    work.element,
    h("p.actions", null, h("button.primary", null, "Add the rows")),
  );

  /** What is `allowed` holds for this one press, so no later rows can change the past unasked. */
  async function send(allowed = {}) {
    if (news) news.remove();
    const sending = async (say) => {
      const answer = await append(
        visit,
        rows.body(),
        { ...filledIn(form), check_gap: true, ...allowed },
        say,
      );
      draft.set(null);
      if (visit.signal.aborted) return;
      justAdded = { id, answer };
      await visit.refresh();
    };
    markFields(form, await work.run("Judging the rows", sending, ({ code }) => remedies(code, allowed)));
  }

  async function takeBackLast() {
    let isTaken = false;
    await work.run("Taking it back", async () => (isTaken = await takeBack(id, last)));
    if (isTaken) await visit.refresh(); // pasted rows stay in their field
  }

  function remedies(code, allowed) {
    const again = (label, more) => button(label, () => send({ ...allowed, ...more }));
    if (code === "period_far_ahead") return again("The date is right: add the rows", { check_gap: false });
    if (code === "period_conflict") return again("Correct the past with these rows", { correct: true });
    return (
      code === "period_out_of_order" && [
        hasAppended(monitor) && button(`${last} was wrong: take it back`, takeBackLast),
        again("Correct the past with these rows", { correct: true }),
      ]
    );
  }

  onSubmit(form, send);
  const { day_first = "", decimal = "" } = readingOf(monitor.panel_id); // a few rows seldom show these themselves
  fillIn(form, { day_first, decimal });
  return section("Add new periods", news, form);
}
