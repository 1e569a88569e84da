"""Which Redis `serve` runs."""

import shutil
import subprocess

import pytest

from service.launch.embedded_redis import embedded_redis
from service.launch.redis_programs import packaged_program
from sparse_apca.errors import Error
from tests.deployment import program
from tests.shared import ROOT


@pytest.fixture
def on_path(tmp_path, monkeypatch):
    """Makes PATH hold these programs alone."""

    def place(**programs):
        (folder := tmp_path / "bin").mkdir()
        for name, target in programs.items():
            (folder / f"{name}-server").symlink_to(target)
        monkeypatch.setenv("PATH", str(folder))
        return folder

    return place


def chosen(data_dir, named=None):
    with embedded_redis(data_dir) as redis:
        return redis.with_program(named).program


def contents(data_dir):
    return {path.name: path.read_bytes() for path in data_dir.glob("redis/appendonlydir/*")}


def test_the_setting_comes_first_then_valkey_then_redis_then_the_wheel(tmp_path, on_path):
    folder = on_path(valkey=program("valkey-server"), redis=program("redis-server-7.4"))
    assert chosen(tmp_path, "redis-server").name.startswith("Redis 7.4")
    for name in "valkey", "redis":
        found = chosen(tmp_path)
        assert (found.path, found.name.split()[0]) == (folder / f"{name}-server", name.title())
        found.path.unlink()
    assert chosen(tmp_path).path == packaged_program()


@pytest.mark.parametrize("version", ["7.4", "8.8"])
def test_a_server_that_cannot_open_the_data_is_passed_over(tmp_path, on_path, version):
    on_path(redis=program(f"redis-server-{version}"))
    data_dir = shutil.copytree(ROOT / "tests/released/format-1/data", tmp_path / "data")  # Valkey 9 wrote it
    before = contents(data_dir)
    assert chosen(data_dir).path == packaged_program()
    with embedded_redis(data_dir) as redis, pytest.raises(Error, match="SPARSE_APCA_REDIS_SERVER"):
        redis.with_program("redis-server").running().__enter__()
    assert contents(data_dir) == before


def test_data_stays_with_redis_when_valkey_arrives(tmp_path, on_path):
    folder = on_path(valkey=program("valkey-server"), redis=program("redis-server-7.4"))
    with embedded_redis(tmp_path) as redis, redis.with_program("redis-server").running():
        pass
    assert chosen(tmp_path).path == folder / "redis-server"


def test_a_server_before_version_7_is_never_run(tmp_path, on_path):
    (old := tmp_path / "old").write_text("#!/bin/sh\necho Redis server v=6.2.6 sha=00000000:0\n")
    old.chmod(0o755)
    on_path(redis=old)
    assert chosen(tmp_path).path == packaged_program()
    for named in "redis-server", "absent-server":
        with pytest.raises(Error, match="version 7 or later"):
            chosen(tmp_path, named)


@pytest.mark.parametrize("has_micromamba", [True, False])
def test_make_run_fetches_valkey_only_where_there_is_micromamba(tmp_path, has_micromamba):
    for name in "Makefile", "pyproject.toml", "constraints.txt":
        shutil.copy(ROOT / name, tmp_path)
    # A dry run still runs the lines that call make, so it runs in a copy.
    command = [program("make"), "--dry-run", "run", f"MICROMAMBA={'micromamba' * has_micromamba}"]
    command.append("--no-print-directory")  # under `make test` it would end with that
    plan = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    assert ("--channel conda-forge" in plan and "valkey-server>=9" in plan) == has_micromamba
    assert f'PATH="{tmp_path}/.venv/bin:' in plan.splitlines()[-1]
