// Finds a series, and shows its exposures and its worst dates. series.py describes the data.
const seriesSection = document.getElementById("series");
const MATCHES_SHOWN = 8;

function seriesMatches(series, text) {
  const wanted = text.trim().toLowerCase();
  return [report.names[series], groupOf(series)].some((name) => name.toLowerCase().includes(wanted));
}

function inSteps(numbers, step) {
  return Array.from({ length: numbers.length / step }, (_, at) => numbers.slice(at * step, (at + 1) * step));
}

function exposureTable(series) {
  const { exposures, factors } = report.series, loadings = inSteps(exposures[series], 3);
  if (!loadings.length) return remark("No loading could be estimated for this series.");
  const shown = loadings.slice(0, 6), largest = largestOf(shown.map(([, loading]) => numberIn(loading)));
  const rows = shown.map(([factor, loading, margin]) => [
    factors[factor], barCell(numberIn(loading), largest), numberCell(loading), numberCell(`± ${margin}`),
  ]);
  return [
    smallTable("Exposure", ["Exposure to", "", "Loading", "Margin"], rows),
    shown.length < factors.length && remark(`The strongest ${shown.length} of ${factors.length} factors. loadings.csv has all.`),
  ];
}

function datesTable(title, pairs, heading = "Move") {
  const holder = seriesSection.querySelector(".opened");
  const rows = inSteps(pairs, 2).map(([period, move]) => [periodLink(period, report.series.periods[period], holder), numberCell(move)]);
  return rows.length ? smallTable(title, [title, heading], rows) : null;
}

function profileOf(series) {
  const { explained, lowest, highest, onShocks, levels } = report.series;
  const isLevel = levels?.includes(series), heading = isLevel ? "Value" : "Move";
  const [low, high] = report.areShares && !isLevel ? ["Worst dates", "Best dates"] : ["Lowest values", "Highest values"];
  const title = html("h3", { tabindex: -1 }, report.names[series], groupOf(series) && html("small", {}, groupOf(series)));
  if (series >= explained.length) {
    return [title, remark(`This file describes the first ${thousands(explained.length)} series. loadings.csv has all.`)];
  }
  return [
    title,
    explained[series] !== null && report.series.exposures[series].length > 0 && remark(`The factors explain ${explained[series]}% of its variance.`),
    exposureTable(series),
    lowest && html("div", { class: "columns narrow" },
      datesTable(low, lowest[series], heading),
      datesTable(high, highest[series], heading),
      datesTable("Largest in a shock", onShocks[series])),
  ];
}

function drawProfile(series) {
  seriesSection.querySelector(".opened").replaceChildren();
  seriesSection.querySelector(".profile").replaceChildren(html("div", {}, series === undefined ? [] : profileOf(series)));
}

function searchSeries(text) {
  const wanted = text.trim().toLowerCase(), names = report.names;
  const closeness = (series) => (names[series].toLowerCase() === wanted) + names[series].toLowerCase().startsWith(wanted);
  const found = wanted ? [...names.keys()].filter((series) => seriesMatches(series, text)) : [];
  found.sort((a, b) => closeness(b) - closeness(a));
  const count = found.length === 1 ? "One series matches." : `${thousands(found.length)} series match.`;
  seriesSection.querySelector("[role=status]").textContent = !wanted ? "" : found.length ? count : "No series matches.";
  const choices = found.length > 1 ? found.slice(0, MATCHES_SHOWN) : [];
  seriesSection.querySelector(".matches").replaceChildren(
    ...choices.map((series) => html("button", { type: "button", click: () => drawProfile(series) }, names[series])));
  drawProfile(wanted ? found[0] : report.series.first);
}

function showSeries(series) {
  seriesSection.querySelector("input").value = "";
  searchSeries("");
  drawProfile(series);
  seriesSection.querySelector("h3").focus({ preventScroll: true });
  seriesSection.scrollIntoView();
}

if (seriesSection) {
  seriesSection.hidden = false;
  seriesSection.querySelector("input").addEventListener("input", (event) => searchSeries(event.target.value));
  searchSeries("");
}
