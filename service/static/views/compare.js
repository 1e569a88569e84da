// Two fits' dates: those in both, and those in only one.

import * as api from "../base/api.js";
import { commonAxis, compare } from "../base/comparison.js";
import { h } from "../base/dom.js";
import { count, counted, moment } from "../base/format.js";
import { fitName, shortId, valuesName } from "../base/names.js";
import { address, go } from "../base/router.js";
import { field, fillIn, filledIn, onSubmit } from "../forms/fields.js";
import { optionsInShort } from "../forms/options.js";
import { doubts, failure, heading, link, remark, section } from "../parts/blocks.js";
import { strips } from "../parts/charts.js";
import { pagedTable, pagesOf } from "../parts/paging.js";
import { happening } from "../parts/shocks.js";

const FITS_OFFERED = 200;

function settings({ id, request, created_at: made }) {
  const values = request.transform !== "auto" && valuesName(request.transform);
  return [optionsInShort(request), values, moment(made), shortId(id)].filter(Boolean).join(" · ");
}

function chooser(recent, a, b) {
  const fits = [...new Map([...recent, a, b].filter(Boolean).map((fit) => [fit.id, fit])).values()];
  if (fits.length < 2)
    return h(
      "p.card",
      null,
      "A comparison needs two finished fits. ",
      link(address("panels"), "Fit a panel again."),
    );
  const choices = fits.map((fit) => [fit.id, `${fitName(fit)} (${settings(fit)})`]);
  const form = h(
    "form",
    null,
    h(
      "div.fields.two",
      null,
      ["a", "b"].map((name) => field({ name, label: `Fit ${name.toUpperCase()}`, choices })),
    ),
    h("p.actions", null, h(a && b ? "button" : "button.primary", null, "Compare")),
  );
  const first = a ?? fits[0];
  const others = fits.filter(({ id }) => id !== first.id);
  const second = b ?? others.find(({ request }) => request.panel_id === first.request.panel_id) ?? others[0];
  fillIn(form, { a: first.id, b: second.id });
  onSubmit(form, () => go(address("compare", filledIn(form))));
  return form;
}

function sideColumn(side) {
  function cell({ [side]: { isFitted, isSelected, shock } }) {
    if (shock) return happening(shock, shock.shown.evidence);
    if (isSelected) return "Selected";
    return h("span.muted", null, isFitted ? "Not selected" : "Not among its periods");
  }
  return { title: `Fit ${side.toUpperCase()}`, kind: "half", cell };
}

function summary({ both, onlyA, onlyB, nShared }) {
  if (!nShared)
    return "These fits have no period in common, so their dates cannot agree. Their spans or their frequencies differ.";
  const outside =
    onlyA.filter((row) => !row.b.isFitted).length + onlyB.filter((row) => !row.a.isFitted).length;
  return (
    `A selects ${counted(both.length + onlyA.length, "date")} and B selects ${count(both.length + onlyB.length)}. They share ${count(both.length)}.` +
    (outside
      ? ` Of the others, ${count(outside)} cannot be shared, as only one of the fits covers them.`
      : "")
  );
}

/** A result that an earlier release stored lacks its shocks' words, which this route fills in. */
async function withWords({ id, result }, signal) {
  const { items } = await api.part("fits", id, "shocks", { signal });
  return { ...result, shocks: items };
}

async function comparison(a, b, signal) {
  const found = compare(...(await Promise.all([a, b].map((fit) => withWords(fit, signal)))));
  const sets = [
    { title: "In both", tone: "both", rows: found.both },
    { title: "Only in A", tone: "first", rows: found.onlyA },
    { title: "Only in B", tone: "second", rows: found.onlyB },
  ];
  const columns = [
    { title: "Period", kind: "unbroken", cell: (row) => row.period },
    sideColumn("a"),
    sideColumn("b"),
  ];
  const axis = commonAxis(a.result, b.result);
  const named = (letter, fit) => [
    `${letter} is `,
    link(address(`fits/${fit.id}`), fitName(fit)),
    ` (${settings(fit)}).`,
  ];
  return [
    doubts("Doubts about fit A", a.result.warnings),
    doubts("Doubts about fit B", b.result.warnings),
    section(
      "Their dates",
      h("p.lede", null, summary(found)),
      remark(named("A", a)),
      remark(named("B", b)),
      axis &&
        strips(
          "The dates of both fits over time",
          axis,
          sets.map(({ title, tone, rows }) => ({ title, tone, periods: rows.map((row) => row.period) })),
        ),
    ),
    await Promise.all(
      sets.map(async ({ title, rows }) =>
        section(
          `${title}: ${counted(rows.length, "date")}`,
          await pagedTable(title, columns, pagesOf(rows), null),
        ),
      ),
    ),
  ];
}

export async function compareView({ query, signal }) {
  const [recent, a, b] = await Promise.all([
    api.list("fits", { status: "succeeded", view: "summary", limit: FITS_OFFERED }, signal),
    ...[query.a, query.b].map((id) => (id ? api.get("fits", id, signal) : null)),
  ]);
  const unfinished = [a, b].find((fit) => fit && !fit.result);
  return [
    heading(null, "Compare two fits"),
    chooser(recent.items, a, b),
    unfinished
      ? failure(
          `“${fitName(unfinished)}” has no dates: its status is ${unfinished.status}. Choose a fit that succeeded.`,
        )
      : a && b && (await comparison(a, b, signal)),
  ];
}
