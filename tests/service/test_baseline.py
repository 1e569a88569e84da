"""Transform `baseline` on a real service, whose models and monitors pass through storage."""

import pytest

import sparse_apca
from sparse_apca.errors import InputError
from sparse_apca.panel.subsets import only_periods
from tests.seasonal import scaled, seasonal

pytestmark = pytest.mark.filterwarnings("ignore::sparse_apca.SparseAPCAWarning")
PANEL = scaled(seasonal("D", 400), [300, 397], 0.6)
HISTORY, NEW = only_periods(PANEL, slice(395)), only_periods(PANEL, slice(395, None))
OPTIONS = {"transform": "auto", "holidays": "US", "known_periods": [PANEL.index[399]]}


def test_a_fit_answers_as_the_librarys_does(service):
    with sparse_apca.Client(service.url) as client:
        remote, local = (fit(HISTORY, method="surprise", **OPTIONS) for fit in (client.fit, sparse_apca.fit))
        assert remote.details.shocks[0].period == PANEL.index[300]
        assert remote.score(NEW)["alert"].to_list() == [False, False, True, False, None]
        assert remote.plot(series="s2").data[0].y == pytest.approx(local.plot(series="s2").data[0].y)
        with pytest.raises(InputError, match="ISO 3166"):
            client.fit(HISTORY, transform="baseline", holidays="Narnia")


def test_a_monitor_judges_as_the_librarys_does(service):
    with sparse_apca.Client(service.url) as client:
        remote, local = (make(HISTORY, **OPTIONS) for make in (client.create_monitor, sparse_apca.Monitor))
        for monitor in remote, local:
            monitor.append(NEW)
        assert [verdict.text for verdict in remote.verdicts] == [verdict.text for verdict in local.verdicts]
        assert (remote.verdicts[397].alert, remote.verdicts[399].status) == (True, "not_judged")
