// Asks what to find in a panel, and starts the fit or the monitor that answers it.

import * as api from "../base/api.js";
import { OPTIONS, optionNamed } from "../base/description.js";
import { fill, h } from "../base/dom.js";
import { TRANSFORMS, panelName, proposedName, joined } from "../base/names.js";
import { address, go } from "../base/router.js";
import { forThisTab } from "../base/storage.js";
import { inPageWords } from "../base/wording.js";
import { activity } from "../parts/activity.js";
import { attachment } from "./attachment.js";
import { field, fillIn, filledIn, markFields, onSubmit } from "./fields.js";
import { optionField, optionsFrom, pairsFrom, pairsText, readingOf, textsFrom } from "./options.js";

const QUESTIONS = [
  ["largest", "The largest moves", "When did the series move together by the most? Crises fill this list."],
  [
    "surprise",
    "The most unexpected moves",
    "What was most out of line for its time, in calm years too? It tells kinds of shock apart.",
  ],
  [
    "monitor",
    "Unusual new periods",
    "A monitor learns this history, and gives a verdict on each row that you add.",
  ],
];
const ESTIMATORS = [
  ["paper", "Gao’s, as published"],
  ["refined", "Refined, for uneven noise"],
  ["lasso", "Lasso baseline"],
  ["dense", "Ordinary (dense) APCA"],
];
/** The options that stand in the open, with the words under each. The others are for experts. */
const IN_THE_OPEN = {
  holidays: "Its public holidays are then expected, and are no shocks. A code such as US, GB or NZ-AUK.",
  horizon: "More than 1 finds slow moves: with 5, a slide over a trading week is one shock.",
};
const ANNOUNCING = ["callback_url", "notify"];
const PROPOSED_STATUSES = "alert; large; not_judged";
const TABLE_HINTS = {
  groups: "A table of series and group, such as sectors. Shocks are then named after groups.",
  events: "A table of date, category and text. Each shock then shows the events of its date.",
  portfolios:
    "A table of series and weight. Each verdict then says what it did, and the outlook what it risks.",
};
const BY_SERIES = "transform_by_series";

const TABLES = OPTIONS.filter(({ table }) => table);
const TYPED = OPTIONS.filter(({ name, table }) => !table && !["name", "transform", "method"].includes(name));
const EXPERT = TYPED.filter(({ name }) => !(name in IN_THE_OPEN) && !ANNOUNCING.includes(name));

function questions() {
  return h(
    "fieldset.choices",
    null,
    h("legend", null, "What do you want to know?"),
    QUESTIONS.map(([value, title, words], at) =>
      h(
        "label.choice",
        null,
        h("input", { type: "radio", name: "question", value, checked: at === 0 }),
        h("strong", null, title),
        h("small", null, words),
      ),
    ),
  );
}

const proposal = (panel) => joined(panel.suggested_transform, panel.suggested_by_series);

function transformField(panel, hint) {
  const offer = TRANSFORMS[proposal(panel)]?.offer;
  const named = Object.entries(TRANSFORMS).filter(([name]) => name !== "auto");
  const choices = [
    ["auto", offer ? `${offer} (proposed)` : TRANSFORMS.auto.offer],
    ...named.map(([name, { offer }]) => [name, offer]),
  ];
  return field({ name: "transform", label: "The values are", choices, hint });
}

function transformHint(panel, chosen) {
  const [proposed, reason] = [proposal(panel), panel.suggestion_reason];
  if (!proposed) return "Moves are found in changes, so prices and levels are turned into changes first.";
  const agrees = chosen === "auto" || chosen.replace("log_", "") === proposed;
  return agrees
    ? inPageWords(reason)
    : h("strong.caution", null, `Check this choice. ${inPageWords(reason)}`);
}

function transformTexts(transform) {
  if (typeof transform === "string") return { transform };
  const { "*": rest = "none", ...bySeries } = transform;
  return { transform: rest, [BY_SERIES]: pairsText(bySeries) };
}

function transformFrom({ transform, [BY_SERIES]: bySeries }) {
  return bySeries ? { "*": transform, ...pairsFrom(bySeries) } : transform;
}

/** What the form starts with: the earlier fit's request, and then what the address asks for. */
function firstTexts(earlier, { ask, transform, method }) {
  const request = earlier?.request;
  return {
    notify: PROPOSED_STATUSES,
    ...(earlier && { ...textsFrom(earlier), ...transformTexts(request.transform), method: request.method }),
    question: ask ?? (request?.method === "surprise" ? "surprise" : "largest"),
    ...(transform && { transform }),
    ...(method && { method, question: "largest" }),
  };
}

/** `earlier` is a fit, or a monitor in the shape of one, to start from, if there is one. */
export function questionForm({ query, signal }, panel, earlier) {
  const draftKey = `question:${location.hash}`;
  const tables = TABLES.map(({ name, label, table }) =>
    attachment({
      name,
      label,
      hint: TABLE_HINTS[name] ?? table,
      draftKey,
      inherited: earlier?.request[name],
    }),
  );
  const fieldsOf = (names) =>
    TYPED.filter(({ name }) => names.includes(name)).map((one) =>
      optionField(one, { hint: IN_THE_OPEN[one.name] }),
    );
  const [hint, summary, button, work] = [h("span"), h("summary"), h("button.primary"), activity()];
  const announcing = h(
    "details",
    null,
    h("summary", null, "Announce verdicts to a chat or a program"),
    h("div.fields.two", null, fieldsOf(ANNOUNCING)),
  );
  const form = h(
    "form",
    { oninput: changed },
    questions(),
    h(
      "div.fields.two",
      null,
      transformField(panel, hint),
      fieldsOf(Object.keys(IN_THE_OPEN)),
      field({ name: "name", label: "Name (optional)", maxlength: 200 }),
      tables.map(({ element }) => element),
    ),
    announcing,
    h(
      "details",
      null,
      summary,
      h(
        "div.fields",
        null,
        field({ name: "method", label: "Estimator", choices: ESTIMATORS }),
        EXPERT.map((option) => optionField(option)),
        field({
          name: BY_SERIES,
          label: "Series or groups of another kind",
          placeholder: "Such as VIX=diff",
        }),
        optionField(optionNamed("day_first")),
      ),
    ),
    h("p.actions", null, button),
    work.element,
  );
  const control = (name) => form.elements.namedItem(name);
  const method = () =>
    control("question").value === "largest" ? control("method").value : control("question").value;

  function offer(name, applies) {
    if (control(name)) control(name).disabled = control(name).closest(".field").hidden = !applies;
  }

  function adapt() {
    offer("method", control("question").value === "largest");
    for (const { name, methods } of [...TYPED, ...TABLES]) offer(name, methods.includes(method()));
    const chosen = control("transform").value;
    const applied = chosen === "auto" ? proposal(panel) : chosen;
    offer("holidays", JSON.stringify([applied, control(BY_SERIES).value]).includes("baseline"));
    announcing.hidden = method() !== "monitor";
    const texts = filledIn(form);
    const set = EXPERT.filter(({ name }) => name in texts).map(({ label }) => label);
    fill(summary, "Expert options", set.length > 0 && h("small", null, ` set: ${set.join(" · ")}`));
    fill(hint, transformHint(panel, chosen));
    fill(button, method() === "monitor" ? "Create the monitor" : "Find the dates");
    control("name").placeholder = proposedName(panelName(panel), method());
  }

  function changed() {
    adapt();
    const controls = [...form.querySelectorAll(".field [name]:not([type=file]), [type=radio]:checked")];
    forThisTab.set(draftKey, Object.fromEntries(controls.map(({ name, value }) => [name, value])));
  }

  async function start() {
    const texts = filledIn(form);
    const kind = method() === "monitor" ? "monitors" : "fits";
    const name = texts.name ?? (await api.freeName(kind, control("name").placeholder));
    const request = { ...optionsFrom(texts), panel_id: panel.id, name, transform: transformFrom(texts) };
    if (kind === "fits") request.method = method();
    const files = {};
    for (const table of tables) {
      if (table.file()) files[table.name] = table.file();
      else if (table.value()) request[table.name] = table.value();
    }
    const { id } = await api.create(kind, request, files, { day_first: texts.day_first });
    forThisTab.set(draftKey, null);
    for (const table of tables) table.forget();
    if (!signal.aborted) go(address(`${kind}/${id}`));
  }

  onSubmit(form, async () => {
    const error = await work.run("Sending the request", start);
    // A plain word such as "sparsity" points to its option only if that was set.
    const words = error?.message.match(/\w+/g) ?? [];
    markFields(
      form,
      error,
      EXPERT.map(({ name }) => name).filter((name) => words.includes(name) && name in filledIn(form)),
    );
  });
  fillIn(
    form,
    forThisTab.get(draftKey) ?? { day_first: readingOf(panel.id).day_first, ...firstTexts(earlier, query) },
  );
  control("question").value ||= "largest";
  adapt();
  // The view is drawn, and takes the focus, only after this returns.
  if (query.change) setTimeout(() => markFields(form, null, [query.change]));
  return form;
}
