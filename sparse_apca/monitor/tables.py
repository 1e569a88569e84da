"""Verdicts as a CSV table. A new column goes after the existing ones, so that their positions never change."""

from collections.abc import Sequence

from sparse_apca.analysis.tables import csv_of_columns, one_cell
from sparse_apca.schema.monitors import Verdict

_OF_THE_SHOCK = "label", "direction", "scope", "move", "breadth", "episode"


def verdicts_csv(verdicts: Sequence[Verdict]) -> str:
    """Return a row for each of the `verdicts`. Leaders and the codes of warnings are joined by semicolons."""
    shocks = [verdict.shock for verdict in verdicts]
    columns: dict[str, Sequence[object]] = {
        "period": [verdict.period for verdict in verdicts],
        "rarity": [verdict.rarity for verdict in verdicts],
        "alert": [str(verdict.alert).lower() for verdict in verdicts],
        **{name: [shock and getattr(shock, name) for shock in shocks] for name in _OF_THE_SHOCK},
        "leaders": [
            shock and one_cell(f"{one.series} ({one.move:+.4g})" for one in shock.leaders) for shock in shocks
        ],
        "warnings": [one_cell(warning.code for warning in verdict.warnings) for verdict in verdicts],
    }
    return csv_of_columns(columns)
