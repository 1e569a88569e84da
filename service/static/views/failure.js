// What is shown in place of a view that cannot be.

import { h } from "../base/dom.js";
import { address } from "../base/router.js";
import { failure, heading, linkButton } from "../parts/blocks.js";

const GONE =
  "It was deleted, has expired, or belongs to another API key. A deleted panel can be uploaded again.";

export function unknownView() {
  return [
    heading(null, "There is nothing at this address"),
    h("p", null, "Check that the link was copied whole."),
    h("p.actions", null, linkButton(address(""), "Go to the start")),
  ];
}

export function failureView({ error, kind, id, refresh }) {
  if (error.code === "period_not_found") {
    const back = linkButton(address(`${kind}/${id}`), "See the monitor");
    return [
      heading(null, "This period is not here"),
      failure("It was taken back, or was never added.", back),
    ];
  }
  const isGone = error.status === 404;
  const others = kind === "compare" ? "fits" : kind;
  return [
    heading(null, isGone ? "This is not here" : "This could not be shown"),
    failure(isGone ? GONE : error.message),
    h(
      "p.actions",
      null,
      isGone && others
        ? linkButton(address(others), `See your ${others}`)
        : h("button.primary", { type: "button", onclick: refresh }, "Try again"),
    ),
  ];
}
