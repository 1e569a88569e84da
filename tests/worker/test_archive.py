import errno
import os
import shutil
from types import SimpleNamespace

import numpy as np
import pytest

from sparse_apca.errors import Error
from sparse_apca.panel.panel import Panel
from worker.storage.archive import load_panel, save_panel
from worker.storage.blobs import FORMAT
from worker.storage.store import RESERVE_BYTES, DirectoryStore

PANEL = Panel(["a\nb", "c"], ["é", "B"], np.array([[1e-300, np.nan], [-0.1, 3]]), ["a note"], [5, None], [1])


@pytest.fixture
def store(tmp_path):
    store = DirectoryStore(tmp_path)
    save_panel(store, "p", PANEL)
    return store


def test_a_panel_comes_back_whole(store):
    np.testing.assert_equal(vars(load_panel(store, "p")), vars(PANEL))


@pytest.mark.parametrize("fault", ["the write fails", "only the reserve is left"])
def test_a_full_disk_leaves_the_old_copy(store, tmp_path, monkeypatch, fault):
    def no_space(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    if fault == "the write fails":
        monkeypatch.setattr(os, "fsync", no_space)
    else:
        monkeypatch.setattr(
            shutil, "disk_usage", lambda _: SimpleNamespace(total=10**12, free=RESERVE_BYTES + 2)
        )
    with pytest.raises(Error, match="disk is full"):
        store.put("panels/p", [b"new"])
    assert load_panel(store, "p").notes == ["a note"]
    assert [path.name for path in tmp_path.rglob("*") if path.is_file()] == ["p"]


@pytest.mark.parametrize(
    ("spoil", "code"),
    [
        (lambda data: data[:-1], "data_damaged"),
        (lambda data: b"", "data_damaged"),
        (lambda data: data.replace(b'"format":%d' % FORMAT, b'"format":9'), "format_too_new"),
        (None, "data_missing"),
    ],
)
def test_what_cannot_be_read_says_why(store, spoil, code):
    if spoil:
        store.put("panels/p", [spoil(store.get("panels/p"))])
    else:
        store.delete("panels/p")
    with pytest.raises(Error) as caught:
        load_panel(store, "p")
    assert caught.value.code == code
