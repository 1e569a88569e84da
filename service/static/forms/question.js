// Asks what to find in a panel, and starts the fit or the monitor that answers it.

import * as api from "../base/api.js";
import { fill, h } from "../base/dom.js";
import { counted } from "../base/format.js";
import { TRANSFORMS, panelName, proposedName } from "../base/names.js";
import { address, go } from "../base/router.js";
import { forThisTab } from "../base/storage.js";
import { activity } from "../parts/activity.js";
import { attachment } from "./attachment.js";
import { field, fillIn, filledIn, markFields, onSubmit } from "./fields.js";
import { OPTIONS, optionsFrom, textsFrom } from "./options.js";
import { dayFirstField, readingOf } from "./reading.js";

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

function transformField({ suggested_transform: proposed }, hint) {
  const automatic = ["auto", proposed ? `${TRANSFORMS[proposed].offer} (proposed)` : "Let the data decide"];
  const choices = [automatic, ...Object.entries(TRANSFORMS).map(([name, { offer }]) => [name, offer])];
  return field({ name: "transform", label: "The values are", choices, hint, isExpert: false });
}

function transformHint({ suggested_transform: proposed, suggestion_reason: reason }, chosen) {
  if (!proposed) return "Moves are found in changes, so prices and levels are turned into changes first.";
  const agrees = chosen === "auto" || chosen.replace("log_", "") === proposed;
  return agrees ? reason : h("strong.caution", null, `Check this choice. ${reason}`);
}

function attachments(draftKey, { groups, events } = {}) {
  const earlier = (value, words) => value && { value, words: `The earlier fit’s ${words}` };
  return [
    attachment({
      name: "groups",
      label: "Groups (optional)",
      draftKey,
      hint: "A table of series and group, such as sectors. Shocks are then named after groups.",
      inherited: earlier(groups, counted(new Set(Object.values(groups ?? {})).size, "group")),
    }),
    attachment({
      name: "events",
      label: "Events (optional)",
      draftKey,
      hint: "A table of date, category and text. Each shock then shows the events of its date.",
      inherited: earlier(events, counted(events?.length ?? 0, "event")),
    }),
  ];
}

/** What the form starts with: the earlier fit's request, and then what the address asks for. */
function firstTexts(earlier, { ask, transform }) {
  const request = earlier?.request;
  const texts = earlier
    ? { ...textsFrom(earlier), transform: request.transform, method: request.method }
    : {};
  const question = ask ?? (request?.method === "surprise" ? "surprise" : "largest");
  return { ...texts, question, ...(transform && { transform }) };
}

/** `earlier` is a fit to start from, if there is one. */
export function questionForm({ query, signal }, panel, earlier) {
  const draftKey = `question:${location.hash}`;
  const tables = attachments(draftKey, earlier?.request);
  const [hint, summary, button, work] = [h("span"), h("summary"), h("button.primary"), activity()];
  const form = h(
    "form",
    { oninput: changed },
    questions(),
    h(
      "div.fields.two",
      null,
      transformField(panel, hint),
      field({ name: "name", label: "Name (optional)", isExpert: false, maxlength: 200 }),
      tables.map(({ element }) => element),
    ),
    h(
      "details",
      null,
      summary,
      h(
        "div.fields",
        null,
        field({ name: "method", label: "Estimator", choices: ESTIMATORS }),
        OPTIONS.map(field),
        dayFirstField(),
      ),
    ),
    h("p.actions", null, button),
    work.element,
  );
  const control = (name) => form.elements.namedItem(name);
  const method = () =>
    control("question").value === "largest" ? control("method").value : control("question").value;
  const setOptions = () =>
    Object.keys(filledIn(form)).filter((name) => OPTIONS.some((option) => option.name === name));

  function offer(name, applies) {
    control(name).disabled = control(name).closest(".field").hidden = !applies;
  }

  function adapt() {
    offer("method", control("question").value === "largest");
    for (const name of ["events", "day_first"]) offer(name, method() !== "monitor");
    for (const { name, methods } of OPTIONS) offer(name, methods.includes(method()));
    const set = setOptions();
    fill(summary, "Expert options", set.length > 0 && h("small", null, ` set: ${set.join(", ")}`));
    fill(hint, transformHint(panel, control("transform").value));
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
    const name = texts.name ?? control("name").placeholder;
    const request = { ...optionsFrom(texts), panel_id: panel.id, name, transform: texts.transform };
    if (kind === "fits") request.method = method();
    const files = {};
    for (const table of tables) {
      if (table.file()) files[table.name] = table.file();
      else if (table.value()) request[table.name] = table.value();
    }
    const { id } = await api.create(kind, request, files, { day_first: texts.day_first });
    if (!signal.aborted) go(address(`${kind}/${id}`));
  }

  onSubmit(form, async () => {
    const message = (await work.run("Sending the request", start))?.message ?? "";
    const [words, given] = [message.match(/\w+(\.\w+)*/g) ?? [], setOptions()];
    // Names such as "series" and "end" are also plain words, so only an option that was set can be at fault.
    markFields(
      form,
      (name) => words.includes(name) && (given.includes(name) || name === "day_first"),
    )?.focus();
  });
  fillIn(
    form,
    forThisTab.get(draftKey) ?? { day_first: readingOf(panel.id).day_first, ...firstTexts(earlier, query) },
  );
  control("question").value ||= "largest";
  adapt();
  return form;
}
