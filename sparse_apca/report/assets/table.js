// Sorts, searches and pages the table of dates.
(() => {
  const PAGE_SIZE = 25;
  const section = document.getElementById("dates");
  const data = JSON.parse(section.querySelector("script").textContent);
  const headings = [...section.querySelectorAll("th")];
  const search = section.querySelector("input");
  const [previous, next] = section.querySelectorAll(".pager button");

  const moves = data.rows.map(([period, label, factor, value, dense, stability, size, event]) => (
    { period, label, factor, value, dense, stability, size, event: data.events[event] }
  ));
  const signed = (value) => (value < 0 ? "−" : "+") + Math.abs(value).toFixed(2);
  const contents = {
    period: (move) => move.label,
    factor: (move) => move.factor,
    value: (move) => signed(move.value),
    size: bar,
    dense: (move) => signed(move.dense),
    stability: (move) => `${Math.round(100 * move.stability)}%`,
    event: (move) => move.event,
  };
  let key = "size", direction = -1, page = 0, found = [];

  function bar(move) {
    const element = document.createElement("span");
    element.className = move.value < 0 ? "fall" : "rise";
    element.style.width = `${(100 * move.size) / moves[0].size}%`; // the data come largest first
    return element;
  }

  function arrange() {
    const wanted = search.value.trim().toLowerCase();
    const order = key === "event" ? new Intl.Collator().compare : (a, b) => a - b;
    found = moves.filter((move) => `${move.label} ${move.event}`.toLowerCase().includes(wanted));
    found.sort((a, b) => direction * order(a[key], b[key]));
    for (const heading of headings) {
      heading.setAttribute("aria-sort", heading.dataset.key !== key ? "none" : direction > 0 ? "ascending" : "descending");
    }
    turnTo(0);
  }

  function turnTo(number) {
    page = number;
    const start = page * PAGE_SIZE, end = Math.min(start + PAGE_SIZE, found.length);
    const body = section.querySelector("tbody");
    body.replaceChildren();
    for (const move of found.slice(start, end)) {
      const row = body.insertRow();
      for (const heading of headings) {
        const cell = row.insertCell();
        cell.className = heading.className;
        cell.append(contents[heading.dataset.key](move));
      }
    }
    const [first, last, all] = [start + 1, end, found.length].map((count) => count.toLocaleString("en"));
    section.querySelector("[role=status]").textContent = found.length ? `${first} to ${last} of ${all}` : "Nothing matches";
    previous.disabled = page === 0;
    next.disabled = end === found.length;
  }

  for (const heading of headings) {
    heading.addEventListener("click", () => {
      direction = heading.dataset.key === key ? -direction : heading.dataset.key === "size" ? -1 : 1;
      key = heading.dataset.key;
      arrange();
    });
  }
  previous.addEventListener("click", () => turnTo(page - 1));
  next.addEventListener("click", () => turnTo(page + 1));
  search.addEventListener("input", arrange);
  arrange();
})();
