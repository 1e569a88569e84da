// A question that must be answered before anything else.

import { h, newId } from "./dom.js";

/**
 * Resolves to "yes" if the user chose `accept`, to "other" for `other`, and otherwise to "".
 * With `isDangerous`, the focus starts on Cancel.
 */
export function ask({ title, body, accept, other, isDangerous = false }) {
  const id = newId();
  const cancel = h(
    "button",
    { type: "button", autofocus: isDangerous, onclick: () => dialog.close() },
    "Cancel",
  );
  const agree = h(isDangerous ? "button.danger" : "button.primary", { value: "yes" }, accept);
  const second = other && h("button", { value: "other", formnovalidate: true }, other);
  const dialog = h(
    "dialog",
    { "aria-labelledby": id },
    h(
      "form",
      { method: "dialog" },
      h("h2", { id }, title),
      body,
      h("p.actions", null, agree, second, cancel),
    ),
  );
  document.body.append(dialog);
  dialog.showModal();
  addEventListener("hashchange", () => dialog.close(), { once: true });
  return new Promise((resolve) => {
    dialog.addEventListener("close", () => {
      dialog.remove();
      resolve(dialog.returnValue);
    });
  });
}
