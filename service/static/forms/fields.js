// Form fields from short descriptions. The service judges the values.

import { h, newId } from "../base/dom.js";
import { optionsIn } from "../base/wording.js";

/** `name` is the API's. `choices` makes it a menu of `[value, words]`. The `rest` are an input's attributes. */
export function field({ name, label, choices, hint, title, ...rest }) {
  const [id, hintId] = [newId(), hint ? newId() : null];
  const shared = { id, name, title, "aria-describedby": hintId };
  const control = choices
    ? h(
        "select",
        shared,
        choices.map(([value, words]) => Object.assign(h("option", null, words), { value })),
      )
    : h("input", { ...shared, ...rest, autocomplete: "off" });
  return h(
    "div.field",
    null,
    h("label", { for: id }, label),
    control,
    hint && h("small", { id: hintId }, hint),
  );
}

/** Several `choices` under one name. Its text lists those that are ticked. */
export function checkboxes({ name, label, choices }) {
  const boxes = choices.map(([value]) => h("input", { type: "checkbox", value, oninput: collect }));
  const text = h("input", { type: "hidden", name, onchange: tick });

  function collect() {
    text.value = boxes.map((box) => (box.checked ? `${box.value};` : "")).join("") || ";";
  }

  function tick() {
    for (const box of boxes) box.checked = text.value.split(/; */).includes(box.value);
  }

  const labels = choices.map(([, words], at) => h("label.check", null, boxes[at], words));
  return h("fieldset.field.ticks", null, h("legend", null, label), text, labels);
}

/** The texts that are filled in, by name. Disabled fields are left out. */
export function filledIn(form) {
  const texts = [...new FormData(form)].filter(([, value]) => typeof value === "string" && value.trim());
  return Object.fromEntries(texts.map(([name, value]) => [name, value.trim()]));
}

export function fillIn(form, texts) {
  for (const [name, text = ""] of Object.entries(texts)) {
    const control = form.elements.namedItem(name);
    const isOffered = !control?.options || [...control.options].some(({ value }) => value === text);
    if (!control || !isOffered) continue;
    control.value = text;
    if (control.type === "hidden") control.dispatchEvent(new Event("change"));
  }
}

/** Marks and unfolds the fields that an `error` mentions, and gives the first one the focus. */
export function markFields(form, error, alsoNamed = []) {
  const names = [...optionsIn(error?.message), ...alsoNamed];
  const controls = [...form.querySelectorAll(".field [name]:enabled")];
  for (const control of controls) control.ariaInvalid = names.includes(control.name) ? "true" : null;
  const marked = controls.filter((control) => control.ariaInvalid);
  for (const control of marked) control.closest("details")?.setAttribute("open", "");
  marked[0]?.focus();
}

export function onSubmit(form, handle) {
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    handle();
  });
}

/** A table that is pasted or chosen as a file, whichever came last. Pasted text outlives a reload. */
export function tableInput({ what, placeholder, draft, onChange = () => {} }) {
  const pasted = h("textarea", { rows: 4, wrap: "off", spellcheck: "false", placeholder }, draft.get());
  const file = h("input", { type: "file" });
  function changed(other) {
    other.value = "";
    draft.set(pasted.value || null);
    onChange();
  }
  pasted.addEventListener("input", () => changed(file));
  file.addEventListener("change", () => file.files.length && changed(pasted));
  return {
    element: h(
      "div.fields.two",
      null,
      h("label.field", null, `Paste ${what}`, pasted),
      h("label.field", null, `Or choose a file of ${what}`, file),
    ),
    body() {
      if (!file.files.length && !pasted.value.trim()) throw new Error(`Paste the ${what}, or choose a file.`);
      return file.files[0] ?? pasted.value;
    },
  };
}
