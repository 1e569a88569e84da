// Opens a shock's row to show who moved. movers.py describes the data.
const shockListing = listings.get(document.querySelector(".listing.shocks"));
const shockRows = shockListing?.rows ?? [];
const shockOfPeriod = new Map(shockRows.map((row, number) => [Number(row.cells[0].dataset.sort), number]));
const MOVERS_AT_FIRST = 10;
const UNUSUAL = 20; // in tenths of the usual move

// A row shows three leaders, but a series finds every shock that it led or in which it moved unusually.
function shockMatcher(wanted) {
  const named = [...report.names.keys()].filter((series) => wanted && report.names[series].toLowerCase().includes(wanted));
  const exact = named.filter((series) => report.names[series].toLowerCase() === wanted);
  const sought = new Set(exact.length ? exact : named);
  const found = new Set(shockRows.filter((row, number) => {
    row.querySelector(".sought")?.remove();
    const { moves, series, sizes, leaders } = report.shocks[number];
    const seriesAt = (at) => series?.[at] ?? at;
    const at = moves.findIndex((_, at) => sought.has(seriesAt(at)) && (leaders.includes(seriesAt(at)) || Math.abs(sizes?.[at]) >= UNUSUAL));
    // A short name such as C is in almost any text, so it finds only a kind that is called just that.
    const kinds = row.querySelector("b").textContent.toLowerCase().split(/, led by |, /);
    const isInText = exact.length ? kinds.includes(wanted) : row.textContent.toLowerCase().includes(wanted);
    const shown = leaders.slice(0, row.lastElementChild.querySelectorAll("span").length);
    if (at >= 0 && !shown.includes(seriesAt(at))) {
      row.lastElementChild.append(html("small", { class: "sought" }, `Also ${report.names[seriesAt(at)]} ${moves[at]}`));
    }
    return at >= 0 || isInText;
  }));
  return (row) => found.has(row);
}
if (shockListing) shockListing.matcher = shockMatcher;

// A link that opens a period: a shock in its table, and any other in the `holder`. Without its moves, only its label.
function periodLink(period, label, holder) {
  if (shockOfPeriod.has(period)) return linkTo(label, () => showShock(shockOfPeriod.get(period)));
  const entry = report.others?.[period];
  if (!entry) return label;
  return linkTo(label, () => {
    const about = `Not among the shocks above. ${thousands(entry.moved)} of ${thousands(entry.observed)} series moved unusually.`;
    const title = html("h3", { tabindex: -1 }, `Who moved on ${label}`);
    holder.replaceChildren(title, ...whoMoved({ ...entry, about }));
    title.focus();
  });
}

function toggleShock(number, open) {
  const row = shockRows[number];
  shockListing.details.get(row)?.remove();
  shockListing.details.delete(row);
  row.querySelector("button").setAttribute("aria-expanded", open);
  if (!open) return;
  const detail = html("tr", { class: "detail" }, html("td", { colspan: row.cells.length }, whoMoved(report.shocks[number])));
  shockListing.details.set(row, detail);
  row.after(detail);
}

function showShock(number) {
  const row = shockRows[number];
  shockListing.reveal(row);
  toggleShock(number, true);
  row.querySelector("button").focus({ preventScroll: true });
  row.scrollIntoView();
}

function whoMoved(shock) {
  return [remark(shock.about), html("div", { class: "columns" }, bySeries(shock), shock.groups?.length ? byGroup(shock) : null)];
}

function bySeries(shock) {
  const movers = shock.moves.map((move, at) => ({ series: shock.series?.[at] ?? at, move, size: shock.sizes?.[at] / 10 }));
  const name = ({ series }) => [
    report.series ? linkTo(report.names[series], () => showSeries(series)) : report.names[series],
    groupOf(series) && html("small", {}, groupOf(series)),
  ];
  if (!shock.sizes) {
    const rows = movers.map((mover) => [name(mover), numberCell(mover.move)]);
    return html("div", {}, smallTable("Leading series", ["Leading series", "Move"], rows));
  }
  movers.sort((a, b) => Math.abs(b.size) - Math.abs(a.size));
  const length = (mover) => (report.isShared ? numberIn(mover.move) : mover.size);
  const asRow = (mover, largest) => [
    name(mover), barCell(length(mover), largest), numberCell(mover.move), numberCell(Math.abs(mover.size).toFixed(1)),
  ];
  const holder = html("div");
  let most = MOVERS_AT_FIRST, found = movers;
  const status = html("span", { role: "status" });
  const more = html("button", { type: "button", click: () => { most *= 4; draw(); } }, "More series");
  const filter = html("input", { type: "search", "aria-label": "Filter the series that moved", placeholder: "Filter", input: () => {
    found = movers.filter(({ series }) => seriesMatches(series, filter.value));
    draw();
  } });
  function draw() {
    const shown = found.slice(0, most), largest = largestOf(shown.map(length));
    holder.replaceChildren(smallTable("Moves by series", ["Series", "", "Move", report.usual], shown.map((mover) => asRow(mover, largest))));
    status.textContent = found.length ? `${thousands(Math.min(most, found.length))} of ${thousands(found.length)}` : "Nothing matches";
    more.setAttribute("aria-disabled", most >= found.length);
  }
  draw();
  return html("div", {}, holder,
    movers.length > MOVERS_AT_FIRST && html("div", { class: "pager" }, filter, status, more),
    movers.length < shock.observed && remark(`To stay small, this file holds the ${thousands(movers.length)} most unusual moves.`));
}

function byGroup(shock) {
  const length = ([, move, , size]) => (report.isShared ? numberIn(move) : size ?? 0);
  const largest = largestOf(shock.groups.map(length));
  const groups = [...shock.groups].sort((a, b) => length(a) - length(b));
  const rows = groups.map((group) => [
    group[0], barCell(length(group), largest), numberCell(group[1]), numberCell(`${group[2]}%`),
  ]);
  const headings = [shock.sizes ? "Group" : "Leading groups", "", "Mean move", "Moved"];
  return html("div", {}, smallTable("Moves by group", headings, rows),
    shock.groupsLeftOut ? remark(`Left out for moving less unusually: ${thousands(shock.groupsLeftOut)} more.`) : null);
}

const loneSection = document.getElementById("lone");
for (const { cells: [cell] } of listings.get(loneSection?.querySelector(".listing"))?.rows ?? []) {
  cell.replaceChildren(periodLink(Number(cell.dataset.sort), cell.textContent, loneSection.querySelector(".opened")));
}

shockRows.forEach((row, number) => {
  row.querySelector("button").setAttribute("aria-expanded", false);
  row.addEventListener("click", (event) => {
    const isSelectingText = !event.target.closest("button") && !getSelection().isCollapsed;
    if (!isSelectingText) toggleShock(number, !shockListing.details.has(row));
  });
});
