// Uploads a file as a panel, with the options that say how to read it.

import * as api from "../base/api.js";
import { h } from "../base/dom.js";
import { address, go } from "../base/router.js";
import { activity } from "../parts/activity.js";
import { remark } from "../parts/blocks.js";
import { field, fillIn, filledIn, markFields, onSubmit } from "./fields.js";
import { keepReading, readingFields, readingOf } from "./options.js";

let latest = null; // the file behind the panel that this tab uploaded last, which can be read again

const fields = () => [
  field({ name: "name", label: "The panel’s name", placeholder: "The file’s name", maxlength: 200 }),
  readingFields(),
];

async function upload(file, options, like, signal) {
  const panel = await api.uploadPanel(file, options, signal);
  latest = { id: panel.id, file };
  keepReading(panel.id, options);
  go(address(`panels/${panel.id}`, { like }));
}

/** Uploads the chosen file on submit, in place of any that is under way. */
function connect(form, input, work, { query, signal }) {
  let [current, ended] = [null, null];
  signal.addEventListener("abort", () => current?.abort());
  onSubmit(form, async () => {
    const [file] = input.files;
    if (!file) return input.click();
    current?.abort();
    const mine = (current = new AbortController());
    await ended;
    if (mine.signal.aborted) return;
    ended = work.run(`Reading ${file.name}`, () => upload(file, filledIn(form), query.like, mine.signal));
    markFields(form, await ended);
  });
}

function setFile(input, file) {
  const transfer = new DataTransfer();
  transfer.items.add(file);
  input.files = transfer.files;
}

/** Reads a file as soon as it is chosen, or dropped anywhere on the page. */
export function uploadForm(visit) {
  const { signal } = visit;
  const work = activity();
  const input = h("input", {
    id: "file",
    type: "file",
    onclick: () => (input.value = ""), // or choosing a file again, once it is mended, would be no change
    onchange: () => input.files.length && form.requestSubmit(),
  });
  const zone = h(
    "div.drop",
    null,
    h("label", null, "Choose a file, or drop it here", input),
    remark("CSV, Excel, Parquet or JSON, zipped or not. The layout is worked out from the file."),
  );
  const form = h(
    "form",
    null,
    zone,
    work.element,
    h(
      "details",
      null,
      h("summary", null, "Name and reading options"),
      h("div.fields", null, fields()),
      h("p.actions", null, h("button", null, "Read the file")),
    ),
  );
  connect(form, input, work, visit);

  for (const type of ["dragover", "dragleave", "drop"]) {
    document.addEventListener(
      type,
      (event) => {
        zone.classList.toggle("dragging", type === "dragover" && event.dataTransfer.types.includes("Files"));
        if (type !== "drop" || !event.dataTransfer.files.length) return;
        event.preventDefault();
        setFile(input, event.dataTransfer.files[0]);
        form.requestSubmit();
      },
      { signal },
    );
  }
  return form;
}

/** Reads a panel's file in another way. The first reading is kept, since fits may rest on it. */
export function rereadForm(visit, panel) {
  const [work, input] = [activity(), h("input", { type: "file" })];
  if (latest?.id === panel.id) setFile(input, latest.file);
  const form = h(
    "form",
    null,
    remark("This makes a new panel from the file, and leaves this one as it is."),
    h("div.fields", null, h("label.field", null, "The file", input), fields()),
    h("p.actions", null, h("button", null, "Read again")),
    work.element,
  );
  fillIn(form, readingOf(panel.id));
  connect(form, input, work, visit);
  return h("details", null, h("summary", null, "Read the file differently"), form);
}
