"""The data of the table of dates, which assets/table.js sorts and pages."""

from typing import Any

from sparse_apca.report.study import Study

MOST_ROWS = 25_000


def table_data(study: Study) -> dict[str, Any]:
    result = study.result
    # One event can cover thousands of periods, so each text is stored once.
    texts = {"": 0}
    rows = [
        [
            move.row,
            result.index[move.row],
            move.factor + 1,
            round(move.value, 4),
            round(result.factors[move.factor].dense_values[move.row], 4),
            round(move.stability, 3),
            round(move.size, 4),
            texts.setdefault(study.events.get(result.index[move.row], ""), len(texts)),
        ]
        for move in study.strongest(MOST_ROWS)
    ]
    return {"rows": rows, "events": list(texts)}
