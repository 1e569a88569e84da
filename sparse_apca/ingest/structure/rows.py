"""Sorts a grid's rows into titles, headers, data and footers, and groups them into stacked tables."""

import re
from dataclasses import dataclass

import numpy as np

from sparse_apca.ingest.formats.delimited import SPACES
from sparse_apca.ingest.in_place import by_rows
from sparse_apca.ingest.structure.grid import DATE, EMPTY, MARK, NUMBER, TEXT, Flags, Floats, Grid, Ints
from sparse_apca.ingest.structure.table import are_whole, look_like_dates
from sparse_apca.ingest.structure.vocabulary import ATTRIBUTE_WORDS, PERIOD_WORDS, SERIES_RANKS, SUMMARY, key

_MOST_HEADER_ROWS = 30
_CORNER_WORDS = {"date", "dates", "price", "ticker"}


@dataclass
class Block:
    """The rows of one table's body, and the other rows above, inside and below it."""

    above: list[int]
    body: Ints
    inside: list[int]
    below: list[int]


class Rows:
    """What each row looks like beside the columns that usually hold numbers and dates."""

    def __init__(self, grid: Grid):
        self.grid = grid
        kinds = grid.kinds
        self.filled = by_rows(lambda part: np.count_nonzero(part, axis=1), kinds)
        self.rows = np.flatnonzero(self.filled)
        self.numeric = by_rows(lambda part: (part == NUMBER).any(axis=1), kinds)
        self.after_blank = np.zeros(len(kinds), dtype=bool)
        self.after_blank[self.rows[1:]] = np.diff(grid.lines[self.rows]) > 1

        # An even sample is enough to tell what the columns hold.
        sample = np.flatnonzero(self.numeric) if self.numeric.any() else self.rows
        sample = sample[:: -(len(sample) // 2000 + 1)][::-1]
        first_column = int((2 * np.count_nonzero(kinds[sample], axis=0) >= len(sample)).argmax())
        date_columns = 2 * (kinds[sample] == DATE).sum(axis=0) >= len(sample)
        date_columns[first_column] |= (kinds[sample[-3:], first_column] == DATE).any()
        self.label = int(date_columns.argmax()) if date_columns.any() else first_column
        self.dated = (kinds[:, date_columns] == DATE).any(axis=1)
        if not date_columns.any() and _are_compact_dates(grid.numbers[:, first_column], sample):
            self.dated, date_columns[first_column] = look_like_dates(grid.numbers[:, first_column]), True
        self.has_dates = bool(self.dated.any())
        if self.has_dates:
            sample = sample[self.dated[sample]]
        n_numbers, n_words = (kinds[sample] == NUMBER).sum(axis=0), (kinds[sample] >= DATE).sum(axis=0)
        self.value_columns = (n_numbers > 0) & (n_numbers >= n_words) & ~date_columns
        self.numeric_labels = bool(self.value_columns[self.label])
        if not self.value_columns.any():
            self.value_columns = ~date_columns

        self.wordy = by_rows(self._are_wordy, kinds)
        marked = by_rows(lambda part: (part == MARK).any(axis=1), kinds)
        self.data = self.dated | ((self.numeric | marked) & ~self.wordy)

    def _are_wordy(self, kinds: np.ndarray) -> Flags:
        wordy = ((kinds >= DATE) & self.value_columns).any(axis=1)
        some = kinds[wordy][:, self.value_columns]
        wordy[wordy] = (some >= DATE).sum(axis=1) > (some == NUMBER).sum(axis=1)
        return np.asarray(wordy)

    def is_wide(self, row: int) -> bool:
        """Whether the row has a cell over most columns of values, as a header has."""
        return bool(2 * np.count_nonzero(self.grid.kinds[row, self.value_columns]) > self.value_columns.sum())

    def blocks(self) -> list[Block]:
        """The grid's tables, from the top."""
        data = self.data[self.rows]
        edges = np.flatnonzero(np.diff(data, prepend=False, append=False))
        if not len(edges):
            return []
        blocks: list[Block] = []
        top, start, skipped = 0, edges[0], list[int]()
        for end, resume in zip(edges[1:-1:2], edges[2::2], strict=True):
            gap, so_far = self.rows[end:resume], self.rows[start:end]
            if not (self.has_dates or self.wordy[gap].any() or self.after_blank[gap[0]]):
                continue  # Labels without values.
            above = self.rows[top:start]
            if self._is_preamble(so_far, above) and (
                self.wordy[gap].any() or self.after_blank[self.rows[resume]]
            ):
                start, skipped = resume, []
            elif self._starts_table(gap, above, so_far, resume):
                blocks.append(self._block(above, so_far, skipped, []))
                top, start, skipped = end, resume, []
            else:
                skipped += [row for row in gap.tolist() if self._is_aside(row, above)]
        stop = edges[-1]
        while stop < len(self.rows) and self._continues(self.rows[stop]):
            stop += 1
        last = self._block(self.rows[top:start], self.rows[start:stop], skipped, self.rows[stop:].tolist())
        if blocks and not self.numeric[last.body].any():
            blocks[-1].below += self.rows[top:].tolist()
        else:
            blocks.append(last)
        return [block for block in blocks if len(block.body)]

    def _continues(self, row: int) -> bool:
        """Without dates to go by, a full row of text right under the numbers is a fault, not a footer."""
        full = self.filled[row] > 1 and self.grid.kinds[row, self.value_columns].all()
        return bool(
            full and self.value_columns.sum() > 1 and not self.has_dates and not self.after_blank[row]
        )

    def _is_preamble(self, rows: Ints, above: Ints) -> bool:
        """Export details such as 'Rows, 120' look like data, but are not a table."""
        if len(rows) > _MOST_HEADER_ROWS:
            return False
        if self.has_dates and not self.dated[rows].any():
            return True
        if not self.numeric[rows].any():
            return not any(self.is_wide(row) for row in above[-1:]) or not self.dated[rows].all()
        pairs = (self.filled[rows] <= 2) & (self.grid.kinds[rows, self.label] == TEXT)
        return bool(pairs.all() and self.value_columns.sum() > 1 and not any(map(self.is_wide, above[-1:])))

    def _heads(self, row: int) -> bool:
        """Whether a lone word stands over the only column of values."""
        return self.is_wide(row) and self.grid.kinds[row, self.label] == EMPTY

    def _repeats(self, row: int, above: Ints) -> bool:
        return any(self.grid.row(row) == self.grid.row(other) for other in above[-4:])

    def _starts_table(self, gap: Ints, above: Ints, so_far: Ints, resume: int) -> bool:
        headers = [row for row in gap[-4:] if self.wordy[row] and (self.filled[row] > 1 or self._heads(row))]
        lone = self.filled[gap[0]] == 1 and self.grid.kinds.shape[1] > 1
        titled = lone or (len(gap) > 1 and self.after_blank[gap[0]] and not self._repeats(gap[0], above[-1:]))
        apart = self.after_blank[gap].any()
        if not headers:
            return bool(apart and self._is_heading(self.rows[resume : resume + 50], headed=False))
        if not titled and self._repeats(headers[-1], above):
            # The same header again is a new page, unless the periods start over as well.
            again = self.grid.cell(self.rows[resume], self.label)
            return bool(apart and again in self.grid.text(so_far, self.label))
        corner = key(self.grid.cell(headers[-1], self.label))
        wide = self.is_wide(headers[-1]) or self.filled[headers[-1]] >= self.value_columns.sum()
        return bool(corner in PERIOD_WORDS or ((titled or apart) and (not corner or wide)))

    def _is_aside(self, row: int, above: Ints) -> bool:
        """A remark or a repeated header between rows of data. Anything else stays, and is refused later."""
        if self.has_dates and not self.numeric[row] and not self.is_wide(row):
            return True
        return bool(self.wordy[row]) and self._repeats(row, above)

    def _block(self, above: Ints, body: Ints, skipped: list[int], below: list[int]) -> Block:
        body = body[~np.isin(body, skipped)] if skipped else body
        top = above.tolist()
        for _ in range(_MOST_HEADER_ROWS):
            headed = any(self.is_wide(row) for row in top[-4:])
            if not len(body) or not self._is_heading(body[:50], headed):
                break
            top.append(int(body[0]))
            body = body[1:]
        while len(body) > 1 and self._is_footer(body[-1], body[-2]):
            below, body = [int(body[-1]), *below], body[:-1]
        return Block(top, body, skipped, below)

    def _is_heading(self, rows: Ints, headed: bool) -> bool:
        """Whether the first of these rows belongs to the header, though it holds numbers."""
        row, rest = rows[0], rows[1:]
        kind, label = self.grid.kinds[row, self.label], self.grid.cell(row, self.label)
        if self.dated[row]:
            return False
        numbers = self.grid.numbers[row, self.grid.kinds[row] == NUMBER]
        whole = are_whole(numbers)
        if kind == TEXT and key(label) in ATTRIBUTE_WORDS | PERIOD_WORDS and not label.isupper():
            return True
        if self.has_dates and kind != NUMBER:
            if kind == TEXT:
                return not (headed and _is_garbled_date(label))
            return not headed or (whole and bool((np.abs(numbers - 4) <= 3).all())) or _recur(numbers)
        if headed or not len(rest):
            return False
        if kind == TEXT and self.filled[row] <= 2 < self.value_columns.sum():
            return True
        below = self.grid.numbers[rest]
        periods = numbers[1:] if kind == NUMBER else numbers
        if kind != NUMBER and len(periods) > 1 and look_like_dates(periods).all():
            return len(np.unique(periods)) == len(periods)
        lone_period = kind == TEXT and len(periods) == 1 and look_like_dates(periods)[0]
        if lone_period and np.fmax.reduce(np.abs(below), axis=None) < periods[0] / 2:
            return True
        names = whole and len(np.unique(numbers)) == len(numbers)
        fractions_below = not are_whole(below[~np.isnan(below)])
        if kind == NUMBER:
            if not (names and fractions_below and len(numbers) > 1):
                return False
            # Columns are numbered from 0 or 1, or named by identifiers far above any value.
            counts = (np.diff(numbers) == 1).all() and (
                numbers[0] == 0 or (numbers[0] == 1 and len(numbers) > 3)
            )
            return bool(counts or numbers.min() / 100 > max(9.99, np.nanmax(np.abs(below))))
        if self.numeric_labels:
            counted = are_whole(below[:, self.label]) and (np.diff(below[:, self.label]) >= 0).all()
            return names and (bool(counted) or (fractions_below and kind == TEXT and label[0].isalpha()))
        return kind == EMPTY or key(label) in SERIES_RANKS or (names and fractions_below and len(numbers) > 2)

    def _is_footer(self, row: int, previous: int) -> bool:
        if self.dated[row]:
            return False
        first_column = int((self.grid.kinds[row] != EMPTY).argmax())
        first = self.grid.cell(row, first_column)
        if not self.has_dates and self.numeric_labels:
            return bool(SUMMARY.match(first))
        if not self.has_dates:
            # Among tickers, SUM and TOTAL are names.
            among_tickers = first.isupper() and self.grid.cell(previous, first_column).isupper()
            return bool(SUMMARY.fullmatch(first.rstrip(":"))) and not among_tickers
        if SUMMARY.match(first) or not self.numeric[row]:
            return True
        label = self.grid.cell(row, self.label)
        if self.grid.kinds[row, self.label] != TEXT or _is_garbled_date(label):
            return False
        return bool(self.after_blank[row] or not self.is_wide(row) or not re.search(r"\d", label))

    def header_rows(self, above: list[int]) -> list[int]:
        """The rows right above the body. A blank line or a title ends them."""
        header: list[int] = []
        for row in reversed(above[-_MOST_HEADER_ROWS:]):
            complete = (self.grid.kinds[row, self.value_columns] != EMPTY).all() and self.filled[row] > 2
            if any(map(self.is_wide, header)) and self.after_blank[header[0]] and not complete:
                break
            header.insert(0, row)
        if self.grid.separator in (SPACES, " ") and self.grid.widths is not None:
            # Spaces split a title into words as well.
            width = np.median(self.grid.widths[self.data])
            fitting = [row for row in header if self.grid.widths[row] in (width - 1, width)]
            known = [row for row in fitting if key(self.grid.cell(row, 0)) in _CORNER_WORDS]
            header = [row for row in fitting if row >= known[0]] if known else fitting[-1:] or header[-1:]
        while header and self._is_title(header[0], header[1:]):
            del header[0]
        return header

    def _is_title(self, row: int, below: list[int]) -> bool:
        kinds = self.grid.kinds[row]
        if self.filled[row] == 1 and (kinds[0] != EMPTY or kinds[self.label] != EMPTY):
            # Bloomberg puts a lone ticker above its dates, and R names a lone series without them.
            return bool(below) or self.value_columns.sum() > 1
        named = key(self.grid.cell(row, self.label))
        pair = self.filled[row] == 2 == np.count_nonzero(kinds[self.label : self.label + 2])
        if not pair or named in PERIOD_WORDS or named in SERIES_RANKS:
            return False
        return bool(below) and not self.is_wide(row)


def _are_compact_dates(numbers: Floats, sample: Ints) -> bool:
    found = look_like_dates(numbers)
    if 2 * found[sample].sum() <= len(sample):
        return False
    # Prices near 2000 look like years, but do not move one at a time.
    steps = np.abs(np.diff(numbers[found]))
    return bool(numbers[found].max() > 10**5 or 2 * (steps <= 1).sum() >= len(steps))


def _recur(numbers: Floats) -> bool:
    """Whether a rising run of numbers comes again and again, as maturities do under each country."""
    run = np.unique(numbers)
    return 1 < len(run) < len(numbers) and np.array_equal(np.tile(run, len(numbers) // len(run)), numbers)


def _is_garbled_date(label: str) -> bool:
    return len(re.findall(r"\d", label)) >= max(3, len(label) / 3)
