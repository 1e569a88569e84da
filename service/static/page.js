// The page's addresses, and the view that each one shows.

import { askForKey, keyButton } from "./base/key.js";
import { startRouter } from "./base/router.js";
import { compareView } from "./views/compare.js";
import { failureView, unknownView } from "./views/failure.js";
import { fitView } from "./views/fit.js";
import { fitsView, monitorsView, panelsView } from "./views/lists.js";
import { monitorView } from "./views/monitor.js";
import { panelView } from "./views/panel.js";
import { periodView } from "./views/period.js";
import { portfolioView } from "./views/portfolio.js";
import { reportView } from "./views/report.js";
import { startView } from "./views/start.js";

const VIEWS = {
  "": startView,
  panels: panelsView,
  "panels/:id": panelView,
  fits: fitsView,
  "fits/:id": fitView,
  "fits/:id/report": reportView,
  "fits/:id/portfolio": portfolioView,
  compare: compareView,
  monitors: monitorsView,
  "monitors/:id": monitorView,
  "monitors/:id/period": periodView,
  "monitors/:id/report": reportView,
};

const { refresh } = startRouter(VIEWS, unknownView, failureView);

keyButton.addEventListener("click", async () => {
  if (await askForKey()) refresh();
});

// A file that is dropped beside its target must not replace the page.
for (const type of ["dragover", "drop"]) {
  document.addEventListener(type, (event) => {
    if (event.dataTransfer.types.includes("Files") && event.target.type !== "file") event.preventDefault();
  });
}
