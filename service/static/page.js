// The page's steps: read a file, fit it, show the report.

import { perform, reportBelow, showProgress } from "./activity.js";
import * as api from "./api.js";
import * as forms from "./forms.js";
import * as views from "./views.js";

const byId = (id) => document.getElementById(id);
const fileInput = byId("file");
const belowData = byId("panel"), belowFit = forms.fitForm, belowLinks = byId("open").parentElement;
let file = null, panel = null, reading = {}, jobId = null, isExample = false, retry = null;

function start(anchor, work) {
  retry = null;
  perform(anchor, work, (error) => {
    if (error.code === "unauthorized") {
      retry = () => start(anchor, work);
      byId("access").open = true;
      byId("key").focus();
    } else if (file && error instanceof api.Problem) {
      forms.offerReadingOptions(error.message);
    }
  });
}

async function read(signal) {
  views.hidePanel();
  if (panel) api.deletePanel(panel.id).catch(() => {}); // only tidying: the new upload matters more
  panel = null;
  reading = forms.readingOptions();
  showProgress(`Reading ${file.name}`);
  panel = await api.uploadPanel(file, reading, signal);
  views.showPanel(panel);
  forms.offerReadingOptions(panel.notes.join(" "));
}

async function fit(signal) {
  views.hideReport();
  showProgress("Sending the request");
  const request = { ...forms.fitRequest(), panel_id: panel.id };
  jobId = await api.runFit(request, forms.attachedTables(), reading, signal, ({ status, progress }) => {
    if (status === "queued") showProgress("Waiting for a worker");
    else showProgress(progress.stage, progress.fraction);
  });
  showProgress("Drawing the report");
  await views.showReport(await api.fetchOutput(jobId, "report", signal));
}

function take(chosen) {
  file = chosen;
  forms.setFile(fileInput, chosen);
  forms.readingForm.reset();
  if (isExample) forms.resetFit(); // its groups and events do not belong to this file
  isExample = false;
}

function choose(chosen) {
  if (!chosen) return forms.setFile(fileInput, file); // some browsers empty the input when the dialog is dismissed
  take(chosen);
  start(belowData, read);
}

async function runExample(signal) {
  showProgress("Fetching the example");
  const names = ["returns.csv", "sectors.csv", "events.csv"];
  const [returns, groups, events] = await Promise.all(names.map((name) => api.fetchExample(name, signal)));
  take(returns);
  isExample = true;
  forms.resetFit();
  forms.setFile(forms.fitForm.elements.groups, groups);
  forms.setFile(forms.fitForm.elements.events, events);
  await read(signal);
  reportBelow(belowFit);
  await fit(signal);
}

function onSubmit(form, handle) {
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    handle();
  });
}

fileInput.addEventListener("change", () => choose(fileInput.files[0]));
byId("example").addEventListener("click", () => start(belowData, runExample));
onSubmit(forms.readingForm, () => start(belowData, read));
onSubmit(forms.fitForm, () => start(belowFit, fit));
onSubmit(byId("key").form, () => {
  byId("access").open = false;
  retry?.();
});

for (const button of document.querySelectorAll("[data-table]")) {
  const name = button.dataset.table;
  button.addEventListener("click", () => start(belowLinks, async (signal) => {
    views.download(await api.fetchOutput(jobId, name, signal), name);
  }));
}

// A file may be dropped anywhere, except that the inputs for groups and events take their own.
for (const type of ["dragover", "dragleave", "drop"]) {
  document.addEventListener(type, (event) => {
    const isPanel = event.dataTransfer.types.includes("Files") && !event.target.matches?.(".attachment input");
    document.body.classList.toggle("dragging", isPanel && type === "dragover");
    if (!isPanel) return;
    event.preventDefault();
    if (type === "drop") choose(event.dataTransfer.files[0]);
  });
}
