"""`sparse_apca.Client` on a real service."""

import pickle

import pandas as pd
import pytest

import sparse_apca
from tests.released.test_promises import lost
from tests.sparse_apca.library.frames import COLUMNS, INDEXES, NAMES, POLARS, PRICES, VALUES, WIDE

pytestmark = pytest.mark.filterwarnings("ignore::sparse_apca.SparseAPCAWarning")
DATA = {
    "polars": POLARS,
    "array": VALUES,
    "numbered": pd.DataFrame(VALUES),
    "weeks and identifiers": pd.DataFrame(VALUES, INDEXES["weeks"], COLUMNS["identifiers"]),
    "time zone": WIDE.set_axis(INDEXES["time zone"]),
    "long": WIDE.stack(),
}


@pytest.fixture
def client(service):
    with sparse_apca.Client(service.url) as client:
        yield client


@pytest.mark.parametrize("data", DATA.values(), ids=DATA)
def test_the_service_gives_the_librarys_result(client, data):
    here, there = sparse_apca.fit(data), client.fit(data)
    assert lost(here.details.model_dump(), there.details.model_dump()) == []
    assert (type(there), repr(there.factors), repr(there.shocks)) == (
        type(here),
        repr(here.factors),
        repr(here.shocks),
    )


def test_a_result_says_what_made_it(client):
    for result in sparse_apca.fit(VALUES, seed=7), client.fit(VALUES, seed=7):
        assert (result.version, result.seed) == (sparse_apca.__version__, 7)


def test_a_result_goes_on_using_the_service(client, tmp_path):
    options = {"transform": "returns", "end": PRICES.index[69], "groups": dict.fromkeys(NAMES[:4], "Oil")}
    here, there = sparse_apca.fit(PRICES, **options), client.fit(PRICES, **options)
    client.close()
    new, day = PRICES.iloc[69:, ::-1], here.shocks["period"][0]
    pd.testing.assert_frame_equal(there.score(new), here.score(new))
    pd.testing.assert_frame_equal(there.explain(day), here.explain(day))
    assert str(day.date()) in there.save_report(tmp_path / "report.html").read_text()
    assert client.shocks(there.id, limit=2).items == there.details.shocks[:2]
    assert client.period(there.id, day).selected
    pd.testing.assert_frame_equal(
        client.result(there.id, frames="pandas").loadings, there.loadings, check_names=False
    )


def test_a_panel_that_was_read_keeps_its_fred_codes(client):
    header, rest = PRICES.to_csv().split("\n", 1)
    panel = sparse_apca.read(f"{header}\nTransform:{',5,2' * 6}\n{rest}".encode())
    here, there = sparse_apca.fit(panel, transform="fred"), client.fit(panel, transform="fred")
    assert lost(here.details.factors[0].model_dump(), there.details.factors[0].model_dump()) == []


def test_panels_and_fits_are_listed_and_deleted(client):
    panel = client.upload(WIDE, name="Desk")
    assert (client.panel(panel.id).name, next(client.panels()).id) == ("Desk", panel.id)
    first = client.submit(panel, name="First", idempotency_key=panel.id)
    assert client.submit(panel_id=panel.id, name="First", idempotency_key=panel.id).id == first.id
    second = client.fit(panel, sparsity=4)
    assert second.factors.index.equals(WIDE.index)
    assert [(job.id, job.name) for job in client.fits(panel_id=panel.id)] == [
        (second.id, None),
        (first.id, "First"),
    ]
    assert client.cancel(second.id).status == "succeeded"
    client.delete_fit(second.id)
    client.delete_panel(panel.id)
    for ask, id in (client.job, second.id), (client.panel, panel.id):
        with pytest.raises(sparse_apca.NotFoundError):
            ask(id)


def test_an_error_is_the_same_here_and_there(client):
    caught = []
    for fit in sparse_apca.fit, client.fit:
        with pytest.raises(sparse_apca.InputError) as one:
            fit(WIDE, sparsity=500)
        caught.append((type(one.value), one.value.code, one.value.detail))
    assert caught[0] == caught[1]
    assert one.value.answered_status == 422


def test_keys(keyed_service, monkeypatch):
    with pytest.raises(sparse_apca.AuthenticationError):
        sparse_apca.Client(keyed_service.url, "wrong").upload(WIDE)
    kept = pickle.dumps(sparse_apca.Client(keyed_service.url, "bob-key").fit(WIDE))
    assert b"bob-key" not in kept
    monkeypatch.setenv("SPARSE_APCA_API_KEY", "bob-key")
    assert len(pickle.loads(kept).score(WIDE)) == 80
