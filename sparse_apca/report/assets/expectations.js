// Draws seen against expected around the chosen shock, in total or for one series. expectations.py describes the data.
const TOTAL = "-1";

function expectationFigure({ row, periods, places, lines }, series) {
  const { colors, isDated } = report.expectations, [seen, expected] = lines[series];
  const x = places.map((place, at) => (seen[at] === null ? null : place));
  const known = [...places.keys()].filter((at) => x[at] !== null);
  const label = (at) => `<b>${periods[at].replaceAll("&", "&amp;").replaceAll("<", "&lt;")}</b>`
    + `<br>${numberText(expected[at])} expected<br>${numberText(seen[at])} seen`;
  const points = (rows, color, size) => ({
    x: rows.map((at) => x[at]), y: rows.map((at) => seen[at]), mode: "markers", marker: { color, size }, hovertext: rows.map(label),
  });
  const everyFifth = [...places.keys()].filter((at) => (at - row) % 5 === 0);
  return {
    data: [
      { name: "Expected", x, y: expected, mode: "lines", line: { color: colors.expected, width: 4 } },
      { name: "Seen", x, y: seen, mode: "lines", line: { color: colors.seen, width: 1.5 } },
      points(known, colors.seen, 4),
      { name: "The shock", ...points([row], colors.shock, 11) },
    ],
    layout: {
      xaxis: isDated ? { type: "date" } : { tickvals: everyFifth.map((at) => places[at]), ticktext: everyFifth.map((at) => periods[at]) },
      yaxis: {},
    },
  };
}

function showExpectations(section) {
  const [shockChoice, seriesChoice] = section.querySelectorAll("select"), plot = section.querySelector(".drawn-later");
  const { shocks } = report.expectations;
  const draw = () => {
    const shock = shocks[shockChoice.value], figure = expectationFigure(shock, seriesChoice.value);
    const [seen, expected] = shock.lines[seriesChoice.value].map((line) => numberText(line[shock.row]));
    section.querySelector("h3").textContent = `${seriesChoice.selectedOptions[0].text}, ${shock.periods[shock.row]}: ${expected} expected, ${seen} seen`;
    section.querySelector("[role=status]").textContent = shock.leftOut
      ? `To stay small, this file leaves out the ${thousands(shock.leftOut)} series that moved least. The library's plot() draws any.` : "";
    section.querySelector(".legend")?.remove();
    plot.before(legendOf(figure.data));
    if (plot.clientWidth) drawFigure(plot, figure, plot.clientWidth, plot.clientHeight);
  };
  const offerSeries = () => {
    const { lines, row } = shocks[shockChoice.value], chosen = seriesChoice.value;
    const held = Object.keys(lines).filter((series) => series !== TOTAL && lines[series][0][row] !== null);
    seriesChoice.replaceChildren(html("option", { value: TOTAL }, "All series together"),
      ...held.map((series) => html("option", { value: series }, report.names[series])));
    seriesChoice.value = held.includes(chosen) ? chosen : TOTAL;
    draw();
  };
  shockChoice.append(...shocks.map(({ periods, row }, number) => html("option", { value: number }, periods[row])));
  shockChoice.addEventListener("change", offerSeries);
  seriesChoice.addEventListener("change", draw);
  section.hidden = false;
  plot.classList.add("plot");
  offerSeries();
  new ResizeObserver(draw).observe(plot);
}

if (report.expectations) showExpectations(document.getElementById("expectations"));
