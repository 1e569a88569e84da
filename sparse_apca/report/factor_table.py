"""The table of each factor's own selected periods."""

from typing import Any

from sparse_apca.report.study import Study

MOST_ROWS = 1_000


def table_data(study: Study) -> dict[str, Any]:
    """Return the `study`'s largest moves as `rows`, and the texts that they point to as `events`.

    A row has the period's position and label, the factor, its value, its dense value, the stability, the size,
    and the position of the event's text.
    """
    result = study.result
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
