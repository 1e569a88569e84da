// A report in a frame. The frame is sandboxed, so the report can reach neither the page nor its key.

import * as api from "../base/api.js";
import { h } from "../base/dom.js";
import { later } from "./activity.js";

/** Each report gets a new frame: a browser may leave one blank that is reused, or filled while hidden. */
export const framed = (srcdoc) => h("iframe", { title: "The report", sandbox: "allow-scripts", srcdoc });

/** `hidesWarnings` is for a view that has listed them. */
export function reportFrame({ kind, id, signal }, { hidesWarnings = false } = {}) {
  return later("Drawing the report", async () => {
    const report = await api.part(kind, id, "report", { as: "text", signal });
    return framed(hidesWarnings ? report.replace(/<aside [^>]*id="warnings"/, "$& hidden") : report);
  });
}
