"""Checksums, and a directory that goes away."""

import numpy as np
import pytest

from sparse_apca.errors import Error
from tests.shared import ROOT
from worker.storage.blobs import get_blob, put_blob, read_blob
from worker.storage.store import DirectoryStore

RELEASED = DirectoryStore(ROOT / "tests/released/format-1/data/store")


def code_of(action, *arguments):
    with pytest.raises(Error) as caught:
        action(*arguments)
    return caught.value.code


def test_any_changed_byte_is_noticed(tmp_path):
    store, values = DirectoryStore(tmp_path), np.arange(6.0).reshape(2, 3)
    put_blob(store, "panels/p", {"series": ["a", "b"]}, {"values": values, "odd": np.ones(3, bool)})
    np.testing.assert_equal(get_blob(store, "panels/p")[1]["values"], values)
    path = tmp_path / "panels/p"
    whole, refused = path.read_bytes(), set()
    for place in range(len(whole)):
        for byte in {0, whole[place] ^ 1} - {whole[place]}:
            path.write_bytes(whole[:place] + bytes([byte]) + whole[place + 1 :])
            refused.add(code_of(get_blob, store, "panels/p"))
    assert refused - {"format_too_new"} == {"data_damaged"}  # one of the bytes is the version


def test_released_files_open_without_a_checksum():
    files = [file for prefix in ("panels", "results", "models") for file in RELEASED.list(prefix)]
    assert [read_blob(RELEASED, file.key).has_checksum for file in files] == [False] * 15


def test_zeros_in_a_released_result_are_noticed(tmp_path):
    store, whole = DirectoryStore(tmp_path), RELEASED.get(min(RELEASED.list("results")).key)
    store.put("results/r", [whole[:512], bytes(512), whole[1024:]])
    assert code_of(get_blob, store, "results/r") == "data_damaged"


@pytest.mark.parametrize("leaves_a_mount_point", [False, True])
def test_a_directory_that_goes_away_is_not_made_again(tmp_path, leaves_a_mount_point):
    root = tmp_path / "new/store"
    store = DirectoryStore(root)
    store.put("monitors/m/1", [b"kept"])
    root.rename(tmp_path / "away")
    if leaves_a_mount_point:
        root.mkdir()
    assert code_of(store.put, "panels/q", [b"lost"]) == "store_unavailable"
    for action in store.get, store.delete, lambda key: list(store.list("monitors")):
        assert code_of(action, "monitors/m/1") == "store_unavailable"
    assert list(root.parent.rglob("*")) == [root] * leaves_a_mount_point

    (tmp_path / "away").rename(root)
    assert store.get("monitors/m/1") == b"kept"
    with pytest.raises(FileNotFoundError):
        store.get("panels/q")


def test_a_records_folder_goes_with_its_last_file(tmp_path):
    store = DirectoryStore(tmp_path)
    for key in "monitors/m/1", "monitors/m/2", "monitors/n/1":
        store.put(key, [b"row"])
    for key in "monitors/m/1", "monitors/n/1":
        store.delete(key)
    assert [path.name for path in (tmp_path / "monitors").rglob("*")] == ["m", "2"]
