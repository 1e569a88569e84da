import numpy as np
import orjson

from sparse_apca.core.result import Notice
from sparse_apca.panel.names import match_names
from sparse_apca.panel.panel import Panel

ALIASES = {"1": ["FB", "META"], "2": ["XOM", "SHARED"], "3": ["SHARED", "1"]}


def test_aliases_match_after_own_names_and_only_where_they_are_unambiguous():
    assert match_names(["meta", "XOM", "SHARED"], ["1", "2", "3"], ALIASES) == {"meta": 0, "XOM": 1}
    assert match_names(["FB", "1"], ["1", "2", "3"], ALIASES) == {"1": 0}
    assert match_names(["FB", "META"], ["1", "2", "3"], ALIASES) == {"FB": 0}


def test_aliases_and_warnings_are_stored():
    panel = Panel(["a"], ["1", "2", "3"], np.ones((1, 3)), aliases=ALIASES, warnings=[Notice("code", "Why.")])
    fields, arrays = panel.stored()
    loaded = Panel.from_stored(orjson.loads(orjson.dumps(fields)), arrays)
    assert (loaded.aliases, loaded.warnings) == (ALIASES, panel.warnings)
