"""Corrections, stray dates and damaged files leave no monitor stuck."""

from dataclasses import replace

import numpy as np
import orjson
import pytest

import sparse_apca
from sparse_apca.monitor import judging, schedule
from sparse_apca.monitor.checkpoints import up_to, with_checkpoint
from sparse_apca.monitor.rows import take
from tests.feeds import QUICK, in_library, prices, rows

pytestmark = pytest.mark.filterwarnings("ignore::sparse_apca.SparseAPCAWarning")


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    return in_library(prices(), **QUICK).save(tmp_path_factory.mktemp("saved") / "prices.monitor")


@pytest.mark.parametrize(("at", "refits"), [(299, []), (280, []), (279, [280]), (30, [100, 160, 220, 280])])
def test_a_correction_repeats_only_the_refits_after_it(saved, at, refits, monkeypatch):
    changed = replace(prices(), values=prices().values.copy())
    changed.values[at] *= 1.02
    fresh, monitor = in_library(changed, **QUICK), sparse_apca.Monitor.load(saved)
    done, refit = [], judging.refit
    monkeypatch.setattr(
        judging, "refit", lambda state, *more: done.append(state.n_periods) or refit(state, *more)
    )
    monitor.append(rows(at, panel=changed), correct=True)
    assert done == refits
    assert (monitor.verdicts, monitor.backtest, monitor.outlook) == (
        fresh.verdicts,
        fresh.backtest,
        fresh.outlook,
    )


def test_checkpoints_are_few_and_never_far_before_a_correction():
    kept, last = {}, 5000
    for position in range(1, last + 1):
        kept = with_checkpoint(kept, position, None)
    assert len(kept) < 40
    assert all(last - max(up_to(kept, at)) <= 1.5 * (last - at) for at in range(1, last + 1))


def test_a_stray_first_date_adds_no_holidays_to_try(monkeypatch):
    tried, rules = [], schedule._rules
    monkeypatch.setattr(schedule, "_rules", lambda day: tried.append(day) or rules(day))
    history = take(prices(), slice(130))
    monitor = in_library(replace(history, index=["0001-01-01", *history.index[1:]]), **QUICK)
    monitor.append(replace(take(prices(), [130]), index=["9999-12-31"]))
    assert (monitor.verdicts[129].rarity is not None, len(tried) < 1000) == (True, True)


def test_a_damaged_file_is_refused_or_is_unharmed(tmp_path):
    path = in_library(take(prices(), slice(102)), **QUICK).save(tmp_path / "prices.monitor")
    sound, whole, rng = sparse_apca.Monitor.load(path), path.read_bytes(), np.random.default_rng(0)
    directory, codes = whole.index(b"PK\x01\x02"), set()
    for at in [
        *rng.integers(0, 200, 30),
        *rng.integers(0, directory, 30),
        *rng.integers(directory, len(whole), 150),
    ]:
        path.write_bytes(whole[:at] + bytes([whole[at] ^ int(rng.integers(1, 256))]) + whole[at + 1 :])
        try:
            monitor = sparse_apca.Monitor.load(path)
        except sparse_apca.Error as error:
            codes.add(error.code)
        else:
            assert (monitor.verdicts, monitor.outlook) == (sound.verdicts, sound.outlook)
    assert codes == {"data_damaged"}


@pytest.mark.parametrize(
    "change", [{"format": "1"}, {"state": {}}, {"verdicts": []}, {"index": 3}, {"backtest": 1}]
)
def test_a_sound_zip_with_a_senseless_header_is_damaged(saved, change, tmp_path):
    with np.load(saved) as archive:
        arrays = dict(archive)
    header = orjson.loads(arrays["header"].tobytes()) | change
    np.savez(
        path := tmp_path / "other.npz", **arrays | {"header": np.frombuffer(orjson.dumps(header), np.uint8)}
    )
    with pytest.raises(sparse_apca.DataLostError, match="damaged"):
        sparse_apca.Monitor.load(path)
