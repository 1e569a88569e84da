// Shows what the service answered. Everything from it goes in as text.

const NAMES_SHOWN = 8;
const byId = (id) => document.getElementById(id);

export function showPanel(panel) {
  for (const cell of byId("panel").querySelectorAll("[data-field]")) {
    cell.textContent = panel[cell.dataset.field].toLocaleString("en");
  }
  const more = panel.series.length - NAMES_SHOWN;
  const names = panel.series.slice(0, NAMES_SHOWN).join(", ");
  byId("names").textContent = `Series: ${names}${more > 0 ? ` and ${more.toLocaleString("en")} more` : ""}.`;
  byId("notes").replaceChildren(
    ...panel.notes.map((note) => Object.assign(document.createElement("li"), { textContent: note })),
  );
  const { start, end } = byId("options").querySelector("form").elements;
  [start.placeholder, end.placeholder] = [panel.first, panel.last];
  byId("panel").hidden = byId("options").hidden = false;
}

export function hidePanel() {
  byId("panel").hidden = byId("options").hidden = true;
  hideReport();
}

export async function showReport(report) {
  const section = byId("result");
  section.querySelector("iframe").srcdoc = await report.text();
  // A link to the service could not carry the API key, so the links lead to the copy in memory.
  URL.revokeObjectURL(byId("open").href);
  byId("open").href = byId("save").href = URL.createObjectURL(report);
  section.hidden = false;
  section.querySelector("h2").focus({ preventScroll: true });
  section.querySelector("h2").scrollIntoView();
}

export function hideReport() {
  byId("result").hidden = true;
}

export function download(blob, name) {
  const href = URL.createObjectURL(blob);
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000); // Safari reads it after the click returns
}
