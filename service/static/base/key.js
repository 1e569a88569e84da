// The caller's API key. It travels in a header, and never in an address.

import { needsKey } from "./description.js";
import { ask } from "./dialog.js";
import { fill, h } from "./dom.js";
import { forThisDevice, forThisTab } from "./storage.js";

export const keyButton = document.getElementById("change-key");
let key = forThisTab.get("key") ?? forThisDevice.get("key") ?? "";
let asking = null;

function showState() {
  fill(keyButton, key ? "API key: set" : "API key: not set").hidden = !needsKey && !key;
}
showState();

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

function explanation(wasRefused) {
  if (wasRefused) {
    const refusal = key ? "The service did not accept that key." : "This service needs an API key.";
    return h("p", { role: "alert" }, `${refusal} Its operator can give you one.`);
  }
  if (!needsKey) return h("p", null, "This service has no keys: all who reach it see the same data.");
  return h("p", null, "Each key has its own panels, fits and monitors.", key && " Yours is set.");
}

async function showQuestion(wasRefused) {
  const mayKeep = Boolean(key) && !wasRefused;
  const placeholder = mayKeep && "Leave it empty to keep yours";
  const input = h("input", { type: "password", autocomplete: "off", required: !mayKeep, placeholder });
  const keep = h("input", { type: "checkbox", checked: forThisDevice.get("key") !== null });
  const body = [
    explanation(wasRefused),
    h("label.field", null, "API key", input),
    h("label.check", null, keep, "Remember it on this device, and not only in this tab"),
  ];
  const answer = await ask({
    title: "Your key",
    body,
    accept: "Use this key",
    other: mayKeep && "Forget it",
  });
  if (!answer) return false;
  key = answer === "other" ? "" : input.value.trim() || key;
  forThisTab.set("key", key || null);
  forThisDevice.set("key", (keep.checked && key) || null);
  showState();
  return true;
}
