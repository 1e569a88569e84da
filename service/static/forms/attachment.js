// An optional table that goes with a request, such as groups. It outlives a reload, which a file input does not.

import { fill, h, newId } from "../base/dom.js";
import { forThisTab } from "../base/storage.js";

function encoded(file) {
  return new Promise((onload, onerror) => {
    Object.assign(new FileReader(), { onload, onerror }).readAsDataURL(file);
  }).then(({ target }) => target.result.split("base64,")[1] ?? "");
}

const decoded = ({ name, bytes }) =>
  new File([Uint8Array.from(atob(bytes), (one) => one.charCodeAt(0))], name);

/**
 * `inherited` is an earlier request's table, which holds until another is chosen.
 * The result's `file()` or else its `value()` is the table, if there is one.
 */
export function attachment({ name, label, hint, draftKey, inherited }) {
  const [id, hintId, key] = [newId(), newId(), `${draftKey}:${name}`];
  const kept = forThisTab.get(key);
  let file = kept?.name ? decoded(kept) : null;
  if (kept) inherited = null;

  const input = h("input", {
    id,
    name,
    type: "file",
    "aria-describedby": hintId,
    onchange: () => take(input.files[0]),
  });
  const words = h("span");
  const remove = h(
    "button.quiet",
    { type: "button", "aria-label": `Remove the ${name}`, onclick: drop },
    "Remove",
  );
  const chosen = h("p.chosen", null, words, remove);

  function show() {
    fill(words, file?.name ?? (inherited && "As before"));
    chosen.hidden = !file && !inherited;
    input.hidden = !chosen.hidden;
  }

  async function take(picked) {
    if (!picked) return;
    [file, inherited] = [picked, null];
    show();
    remove.focus();
    const bytes = await encoded(picked).catch(() => null); // sending it will say what is wrong
    if (file === picked && !(bytes !== null && forThisTab.set(key, { name: picked.name, bytes }))) {
      forThisTab.set(key, {});
    }
  }

  function drop() {
    [file, inherited, input.value] = [null, null, ""];
    forThisTab.set(key, {});
    show();
    input.focus();
  }

  show();
  const element = h(
    "div.field",
    null,
    h("label", { for: id }, `${label} (optional)`),
    input,
    chosen,
    h("small", { id: hintId }, hint),
  );
  return {
    name,
    element,
    file: () => (input.disabled ? null : file),
    value: () => (input.disabled ? null : inherited),
    forget: () => forThisTab.set(key, null),
  };
}
