import os
import sqlite3
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import date
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from epicore.analysis.fitting.fit import fit
from epicore.store import cache, codec
from tests.outbreaks import curve, observed


@pytest.fixture(autouse=True)
def database(tmp_path, monkeypatch):
    monkeypatch.setenv("EPICORE_HOME", str(tmp_path))
    return tmp_path / cache.FILE_NAME


@pytest.fixture
def counted():
    calls = []

    @cache.Cached
    def ramp(size, workers=None):
        calls.append(size)
        return np.arange(float(size))

    return ramp, calls


def test_a_result_is_computed_once_whatever_the_workers(counted):
    ramp, calls = counted
    assert [ramp(3).tolist(), ramp(size=3, workers=2).tolist(), ramp(2).tolist()] == [[0, 1, 2], [0, 1, 2], [0, 1]]
    assert calls == [3, 2]


def test_another_engine_version_computes_again(counted, monkeypatch):
    ramp, calls = counted
    ramp(3)
    monkeypatch.setattr(cache, "engine_version", lambda: "next")
    ramp(3)
    assert calls == [3, 3]


def test_a_fit_survives_a_restart():
    result = fit(observed({"cases": curve().round()}))
    script = """
from epicore.analysis.fitting.fit import fit
from tests.outbreaks import curve, observed
print(fit.peek(observed({"cases": curve().round()})).objective)
"""
    assert (
        float(subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stdout)
        == result.objective
    )


@pytest.mark.parametrize("damage", ["CAST(replace(content, '3', '2') AS BLOB)", "'text'", "NULL"])
def test_a_damaged_entry_is_recomputed(counted, database, damage):
    ramp, calls = counted
    ramp(3)
    with closing(sqlite3.connect(database)) as connection, connection:
        connection.execute(f"UPDATE results SET content = {damage}")
    assert [ramp(3).tolist(), ramp(3).tolist()] == [[0, 1, 2]] * 2
    assert calls == [3, 3]


def test_a_damaged_file_is_replaced(counted, database):
    ramp, calls = counted
    database.write_bytes(b"not a database" * 500)
    assert [ramp(3).tolist(), ramp(3).tolist()] == [[0, 1, 2]] * 2
    assert calls == [3]


def test_a_home_that_cannot_be_written_stops_nothing(counted, database, monkeypatch):
    database.write_text("a file where the folder should be")
    monkeypatch.setenv("EPICORE_HOME", str(database))
    assert counted[0](2).tolist() == [0, 1]


def test_an_account_with_no_home_stops_nothing(counted, monkeypatch):
    def homeless(name):
        raise RuntimeError("could not determine the home directory")

    monkeypatch.delenv("EPICORE_HOME")
    monkeypatch.setattr(cache.paths.platformdirs, "user_data_dir", homeless)
    assert counted[0](2).tolist() == [0, 1]


def test_the_oldest_results_make_room(counted, database, monkeypatch):
    monkeypatch.setenv("EPICORE_CACHE_MB", "0.5")
    ramp, _ = counted
    for size in range(10_000, 10_040):
        ramp(size)
    assert ramp.peek(10_000) is None
    assert len(ramp.peek(10_039)) == 10_039
    assert database.stat().st_size < 700_000


def test_threads_and_processes_share_it(counted):
    ramp, _ = counted
    script = """
from epicore.store.cache import load, save
for key in "abcdefghi" * 15:
    save(key, [key])
    assert load(key) == [key]
"""
    others = [subprocess.Popen([sys.executable, "-c", script]) for _ in range(2)]
    with ThreadPoolExecutor(6) as pool:
        assert [len(each) for each in pool.map(ramp, [n % 20 for n in range(300)])] == [n % 20 for n in range(300)]
    assert [other.wait() for other in others] == [0, 0]


leaves = st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | st.text() | st.dates(date(1900, 1, 1))


@given(
    st.recursive(leaves, lambda inner: st.lists(inner) | st.tuples(inner, inner) | st.dictionaries(st.text(), inner))
)
def test_what_is_encoded_comes_back(value):
    assert codec.decode(codec.encode(value)) == value


def test_decoding_builds_only_the_engines_records():
    with pytest.raises(ValueError, match="not a result"):
        codec.decode(b'{"record": ["builtins", "print", {}]}\n')


def test_what_an_accident_shaped_is_not_kept_nor_what_was_built_on_it(counted):
    ramp, calls = counted
    answers = ["second try", "cut short"]

    @cache.Cached
    def unlucky():
        if (answer := answers.pop()) == "cut short":
            cache.do_not_keep()
        return answer

    @cache.Cached
    def built_on_it():
        return [unlucky(), len(ramp(3))]

    assert [built_on_it(), built_on_it(), built_on_it()] == [["cut short", 3], ["second try", 3], ["second try", 3]]
    assert calls == [3]


@pytest.mark.skipif(os.name != "posix", reason="file modes are POSIX's")
def test_other_accounts_cannot_read_it_even_if_an_earlier_release_let_them(counted, tmp_path, monkeypatch):
    monkeypatch.setenv("EPICORE_HOME", str(tmp_path / "new"))
    ramp, path = counted[0], tmp_path / "new" / cache.FILE_NAME
    ramp(3)
    assert (path.stat().st_mode & 0o077, path.parent.stat().st_mode & 0o077) == (0, 0)
    path.chmod(0o644)
    assert len(ramp.peek(3)) == 3
    assert path.stat().st_mode & 0o077 == 0


def test_a_key_names_the_function_and_fills_in_its_defaults():
    @cache.Cached
    def double(size, factor=2):
        return size * factor

    @cache.Cached
    def add_two(size, factor=2):
        return size + factor

    assert (double(3), add_two(3), double.peek(3, factor=2.0)) == (6, 5, 6)


def test_a_result_in_use_outlives_newer_ones(counted, monkeypatch):
    monkeypatch.setenv("EPICORE_CACHE_MB", "0.2")  # room for two
    ramp, _ = counted
    for minute, size in enumerate([10_000, 10_001, 10_000, 10_002]):
        monkeypatch.setattr(cache, "time", SimpleNamespace(time=lambda minute=minute: 100.0 * minute))
        ramp(size)
    assert [ramp.peek(size) is not None for size in (10_000, 10_001, 10_002)] == [True, False, True]


def test_erasing_gives_the_space_back(counted, database):
    counted[0](100_000)
    cache.erase()
    assert database.stat().st_size < 50_000


def test_decoding_builds_no_other_packages_dataclass():
    with pytest.raises(ValueError, match="not a result"):
        codec.decode(b'{"record": ["pytest", "ExceptionInfo", {}]}\n')
