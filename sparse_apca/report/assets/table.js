// Sorts, filters and pages each listing. Its rows are all in the page, so it can be read without scripts too.
class Listing {
  static PAGE_SIZE = 10;
  static ROWS_ON_PAPER = 50;

  constructor(root) {
    this.body = root.querySelector("tbody");
    this.rows = [...this.body.rows];
    this.found = this.rows;
    this.details = new Map(); // a row, and the opened row that follows it
    this.headings = [...root.querySelectorAll("thead th")];
    const pager = root.querySelector(".pager");
    [this.filter, this.status, this.previous, this.next] = pager.children;
    pager.hidden = this.rows.length <= Listing.PAGE_SIZE;

    for (const heading of root.querySelectorAll("[data-first]")) {
      heading.addEventListener("click", () => this.sortBy(heading));
    }
    this.filter.addEventListener("input", () => this.arrange());
    this.previous.addEventListener("click", () => this.turnTo(this.page - 1));
    this.next.addEventListener("click", () => this.turnTo(this.page + 1));
    addEventListener("beforeprint", () => this.show(0, Listing.ROWS_ON_PAPER));
    addEventListener("afterprint", () => this.turnTo(this.page));
    this.turnTo(0);
  }

  sortBy(chosen) {
    const order = { ascending: "descending", descending: "ascending" }[chosen.getAttribute("aria-sort")];
    for (const heading of this.headings) heading.setAttribute("aria-sort", "none");
    chosen.setAttribute("aria-sort", order ?? chosen.dataset.first);
    const direction = chosen.getAttribute("aria-sort") === "ascending" ? 1 : -1;
    const keyOf = (cell) => {
      if (!cell.dataset.sort && !cell.matches(".number")) return cell.textContent;
      return parseFloat(cell.dataset.sort ?? cell.textContent.replaceAll(",", "")) || 0;
    };
    const keys = new Map(this.rows.map((row) => [row, keyOf(row.cells[chosen.cellIndex])]));
    const compare = (a, b) => (typeof a === "string" ? a.localeCompare(b) : a - b);
    this.sorted = [...this.rows].sort((a, b) => direction * compare(keys.get(a), keys.get(b)));
    this.arrange();
  }

  arrange() {
    const wanted = this.filter.value.trim().toLowerCase();
    this.found = (this.sorted ?? this.rows).filter(this.matcher(wanted));
    this.turnTo(0);
  }

  matcher(wanted) {
    return (row) => row.textContent.toLowerCase().includes(wanted);
  }

  turnTo(page) {
    const start = page * Listing.PAGE_SIZE;
    if (page < 0 || (page > 0 && start >= this.found.length)) return;
    this.page = page;
    this.show(start, Listing.PAGE_SIZE);
  }

  show(start, most) {
    const shown = this.found.slice(start, start + most), end = start + shown.length, total = this.found.length;
    this.body.replaceChildren(...shown.flatMap((row) => [row, this.details.get(row) ?? []].flat()));
    this.status.textContent = total ? `${thousands(start + 1)} to ${thousands(end)} of ${thousands(total)}` : "Nothing matches";
    // A disabled button would drop the keyboard's focus.
    this.previous.setAttribute("aria-disabled", start === 0);
    this.next.setAttribute("aria-disabled", end === total);
  }

  reveal(row) {
    if (!this.found.includes(row)) {
      this.filter.value = "";
      this.arrange();
    }
    this.turnTo(Math.floor(this.found.indexOf(row) / Listing.PAGE_SIZE));
  }
}

const listings = new Map([...document.querySelectorAll(".listing")].map((root) => [root, new Listing(root)]));
