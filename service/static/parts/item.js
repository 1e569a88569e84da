// What can be done to any panel, fit or monitor: renaming it and deleting it.

import * as api from "../base/api.js";
import { ask } from "../base/dialog.js";
import { h } from "../base/dom.js";
import { capitalized } from "../base/format.js";
import { address, go } from "../base/router.js";
import { activity } from "./activity.js";
import { button, heading } from "./blocks.js";

const CONSEQUENCES = {
  panels: "Its fits and monitors stay whole. To ask anything new of it, you will need the file.",
  fits: "Its result and its report go with it. Its panel stays.",
  monitors: "Its verdicts and every row that was appended go with it.",
};

/** `work` is the `activity` that reports on it, and `then` is called once the item is gone. */
export function deleteButton(kind, id, name, work, then) {
  async function onclick() {
    const body = h("p", null, `${CONSEQUENCES[kind]} This cannot be undone.`);
    if (!(await ask({ title: `Delete “${name}”?`, body, accept: "Delete", isDangerous: true }))) return;
    work.run("Deleting", async () => {
      await api.remove(kind, id).catch((error) => {
        if (error.status !== 404) throw error; // it was deleted elsewhere, which is as good
      });
      then();
    });
  }
  return h("button.quiet", { type: "button", "aria-label": `Delete ${name}`, onclick }, "Delete");
}

/** An item's name as the view's title, with its buttons. */
export function itemHeading({ kind, id, refreshItem }, name) {
  const work = activity();
  async function rename() {
    const input = h("input", { value: name, required: true, pattern: ".*\\S.*", maxlength: 200 });
    const asked = ask({ title: "Rename", body: h("label.field", null, "New name", input), accept: "Rename" });
    input.select();
    if (await asked)
      work.run("Renaming", () => api.change(kind, id, { name: input.value.trim() }).then(refreshItem));
  }
  const leave = () => go(address(kind), { replace: true });
  const tools = [button("Rename", rename, "button.quiet"), deleteButton(kind, id, name, work, leave)];
  return [heading(capitalized(kind.slice(0, -1)), name, h("div.tools", null, tools)), work.element];
}
