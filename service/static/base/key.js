// The caller's API key. It travels in a header, and never in an address.

import { ask } from "./dialog.js";
import { h } from "./dom.js";
import { forThisDevice, forThisTab } from "./storage.js";

let key = forThisTab.get("key") ?? forThisDevice.get("key") ?? "";
let asking = null;

/** The value of the Authorization header, or null without a key. */
export function authorization() {
  // A header carries bytes, and the service takes keys as UTF-8.
  return key ? `Bearer ${String.fromCharCode(...new TextEncoder().encode(key))}` : null;
}

/** Resolves to whether the user gave an answer. Calls that are refused together share one question. */
export function askForKey({ wasRefused = false } = {}) {
  asking ??= showQuestion(wasRefused).finally(() => (asking = null));
  return asking;
}

async function showQuestion(wasRefused) {
  const input = h("input", { type: "password", autocomplete: "off", required: wasRefused });
  const keep = h("input", { type: "checkbox", checked: forThisDevice.get("key") !== null });
  const refusal = key ? "The service did not accept that key." : "This service needs an API key.";
  const body = [
    wasRefused
      ? h("p", { role: "alert" }, `${refusal} Its operator can give you one.`)
      : h("p", null, "Each key has its own panels, fits and monitors. Leave it empty to forget yours."),
    h("label.field", null, "API key", input),
    h("label.check", null, keep, "Remember it on this device, and not only in this tab"),
  ];
  if (!(await ask({ title: "Your key", body, accept: "Use this key" }))) return false;
  key = input.value.trim();
  forThisTab.set("key", key || null);
  forThisDevice.set("key", (keep.checked && key) || null);
  return true;
}
