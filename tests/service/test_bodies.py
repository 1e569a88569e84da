import os
import tempfile

from service.api.http.bodies import SPOOL_PREFIX, sweep_spools


def test_only_abandoned_uploads_are_swept(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    for name in "abandoned", "arriving":
        (tmp_path / f"{SPOOL_PREFIX}{name}").mkdir()
        (tmp_path / f"{SPOOL_PREFIX}{name}/body").touch()
    os.utime(tmp_path / f"{SPOOL_PREFIX}abandoned/body", (0, 0))
    sweep_spools()
    assert [path.name for path in tmp_path.iterdir()] == [f"{SPOOL_PREFIX}arriving"]
