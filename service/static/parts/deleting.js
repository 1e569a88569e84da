// The button that deletes a panel, a fit or a monitor, once the user has confirmed it.

import * as api from "../base/api.js";
import { ask } from "../base/dialog.js";
import { h } from "../base/dom.js";

const CONSEQUENCES = {
  panels: "Its fits keep their results, but it can no longer be fitted again.",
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
