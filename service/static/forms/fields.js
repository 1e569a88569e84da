// Form fields from short descriptions. The service judges the values, in its own words.

import { h, newId } from "../base/dom.js";

/** `name` is the API's. `choices` makes it a menu of `[value, words]`, and `isExpert` shows the name. */
export function field({ name, label, choices, hint, isExpert = true, placeholder, inputmode, maxlength }) {
  const [id, hintId] = [newId(), hint ? newId() : null];
  const shared = { id, name, "aria-describedby": hintId };
  const control = choices
    ? h(
        "select",
        shared,
        choices.map(([value, words]) => Object.assign(h("option", null, words), { value })),
      )
    : h("input", { ...shared, placeholder, inputmode, maxlength, autocomplete: "off" });
  return h(
    "div.field",
    null,
    h("label", { for: id }, label, isExpert && [" ", h("code", null, name)]),
    control,
    hint && h("small", { id: hintId }, hint),
  );
}

/** The texts that are filled in, by name. Disabled fields are left out. */
export function filledIn(form) {
  const texts = [...new FormData(form)].filter(([, value]) => typeof value === "string" && value.trim());
  return Object.fromEntries(texts.map(([name, value]) => [name, value.trim()]));
}

export function fillIn(form, texts) {
  for (const [name, text] of Object.entries(texts)) {
    const control = form.elements.namedItem(name);
    const isOffered = !control?.options || [...control.options].some(({ value }) => value === text);
    if (control && isOffered) control.value = text;
  }
}

/** Marks the fields that `isNamed`, unfolds them, and returns the first. */
export function markFields(form, isNamed) {
  const controls = [...form.querySelectorAll(".field [name]:enabled")];
  for (const control of controls) control.ariaInvalid = isNamed(control.name) ? "true" : null;
  const marked = controls.filter((control) => control.ariaInvalid);
  for (const control of marked) control.closest("details")?.setAttribute("open", "");
  return marked[0];
}

export function onSubmit(form, handle) {
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    handle();
  });
}
