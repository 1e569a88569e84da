from types import SimpleNamespace

import pytest

from service.api.monitors.gaps import refuse_far_ahead
from sparse_apca import ConflictError


@pytest.mark.parametrize(
    ("first", "last", "n_periods", "near", "far"),
    [
        ("2020-01-02", "2020-12-23", 248, ["2020-06-01", "2021-01-04", "2021-01-14"], "2021-02-24"),
        ("2020-01-02T09:30", "2020-01-03T16:00", 780, ["2020-01-07T09:30"], "2020-02-06T09:30"),
        ("2010-01", "2019-12", 120, ["2020-03"], "2021-03"),
        ("2000-01-01", "2019-10-01", 80, ["2020-04-01"], "2021-07-01"),
        ("1", "500", 500, ["501", "505"], "5006"),
    ],
)
def test_only_a_date_far_ahead_is_refused(first, last, n_periods, near, far):
    monitor = SimpleNamespace(first_period=first, last_period=last, n_periods=n_periods)
    refuse_far_ahead(near, monitor)
    with pytest.raises(ConflictError, match=f"{far} comes long after {near[-1]}"):
        refuse_far_ahead([*near, far], monitor)
