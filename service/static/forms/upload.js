// Uploads a file as a panel, with the options that say how to read it.

import * as api from "../base/api.js";
import { h } from "../base/dom.js";
import { address, go } from "../base/router.js";
import { forThisTab } from "../base/storage.js";
import { activity } from "../parts/activity.js";
import { remark } from "../parts/blocks.js";
import { field, fillIn, filledIn, markFields, onSubmit } from "./fields.js";

const AUTOMATIC = ["", "Automatic"];
const READING = [
  { name: "name", label: "The panel’s name", placeholder: "The file’s name", maxlength: 200 },
  { name: "layout", label: "Layout", choices: [
    AUTOMATIC, ["wide", "A row per period"], ["long", "A row per period and series"], ["transposed", "A row per series"]] },
  { name: "day_first", label: "01/02/2024 means", choices: [AUTOMATIC, ["true", "1 February"], ["false", "2 January"]] },
  { name: "decimal", label: "Decimal mark", choices: [AUTOMATIC, [".", "Point"], [",", "Comma"]] },
  { name: "value", label: "Value to take", placeholder: "Such as Adj Close" },
  { name: "period_column", label: "Column of periods", placeholder: "Name or number" },
  { name: "series_column", label: "Column of names", placeholder: "Name or number" },
  { name: "sheet", label: "Sheet, or file in a zip", placeholder: "Name or number" },
  { name: "table", label: "Table", placeholder: "Number", inputmode: "numeric" },
  { name: "encoding", label: "Encoding", placeholder: "Such as cp1251" },
];

let latest = null; // the file behind the panel that this tab uploaded last, which can be read again

/** The options with which this tab read a panel. */
export const readingOf = (panelId) => forThisTab.get(`reading:${panelId}`) ?? {};

async function upload(file, options, signal) {
  const panel = await api.uploadPanel(file, options, signal);
  latest = { id: panel.id, file };
  forThisTab.set(`reading:${panel.id}`, options);
  return address(`panels/${panel.id}`);
}

/** Runs `send(file, options)` on submit, and points to the options that a refusal names. */
function connect(form, input, work, send) {
  onSubmit(form, async () => {
    const [file] = input.files;
    if (!file) return input.click();
    const error = await work.run(`Reading ${file.name}`, () => send(file, filledIn(form)));
    markFields(form, (name) => error?.message.includes(`\`${name}\``))?.focus();
  });
}

function setFile(input, file) {
  const transfer = new DataTransfer();
  transfer.items.add(file);
  input.files = transfer.files;
}

/** Reads a file as soon as it is chosen, or dropped anywhere on the page. */
export function uploadForm({ signal }) {
  const work = activity();
  const input = h("input", { id: "file", type: "file", onchange: () => input.files.length && form.requestSubmit() });
  const zone = h("div.drop", null,
    h("label", null, "Choose a file, or drop it here", input),
    remark("CSV, Excel, Parquet or JSON, zipped or not. The layout is worked out from the file."));
  const form = h("form", null, zone, work.element,
    h("details", null,
      h("summary", null, "Name and reading options"),
      h("div.fields", null, READING.map(field)),
      h("p.actions", null, h("button", null, "Read the file"))));
  connect(form, input, work, async (file, options) => go(await upload(file, options, signal)));

  for (const type of ["dragover", "dragleave", "drop"]) {
    document.addEventListener(type, (event) => {
      zone.classList.toggle("dragging", type === "dragover" && event.dataTransfer.types.includes("Files"));
      if (type !== "drop" || !event.dataTransfer.files.length) return;
      event.preventDefault();
      setFile(input, event.dataTransfer.files[0]);
      form.requestSubmit();
    }, { signal });
  }
  return form;
}

/** Reads a panel's file in another way. The first reading is kept, since fits may rest on it. */
export function rereadForm({ signal }, panel) {
  const [work, input] = [activity(), h("input", { type: "file" })];
  if (latest?.id === panel.id) setFile(input, latest.file);
  const form = h("form", null,
    remark("This makes a new panel from the file, and leaves this one as it is."),
    h("div.fields", null, h("label.field", null, "The file", input), READING.map(field)),
    h("p.actions", null, h("button", null, "Read again")),
    work.element);
  fillIn(form, readingOf(panel.id));
  connect(form, input, work, async (file, options) => go(await upload(file, options, signal)));
  return h("details", null, h("summary", null, "Read the file differently"), form);
}
