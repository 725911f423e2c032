"""The cache of results that are slow to compute."""

import json

import pytest

from exo_core.files.cache import CachedFile, digest


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))


def read(path):
    return json.loads(path.read_text())


def test_a_result_is_found_by_its_facts_alone():
    for mass in range(20):
        CachedFile("gait", {"mass": mass}, ".json").store(lambda path, mass=mass: path.write_text(str(2 * mass)))
    assert [CachedFile("gait", {"mass": mass}, ".json").load(read) for mass in range(21)] == [*range(0, 40, 2), None]
    assert CachedFile("steps", {"mass": 1}, ".json").load(read) is None


def test_a_write_that_fails_halfway_leaves_the_older_file_and_nothing_else(tmp_path):
    def full_disk(path):
        path.write_text("[1,")
        raise OSError(28, "No space left on device")

    cached = CachedFile("gait", 1, ".json")
    cached.store(lambda path: path.write_text("[1]"))
    cached.store(full_disk)
    (file,) = (tmp_path / "exo").iterdir()
    assert cached.load(read) == [1]
    file.write_text("[1,")
    assert cached.load(read) is None


def test_without_a_cache_folder_nothing_is_kept(tmp_path):
    (tmp_path / "exo").touch()
    cached = CachedFile("gait", 1, ".json")
    cached.store(lambda path: path.write_text("1"))
    assert cached.load(read) is None


def test_the_digest_in_released_libraries_stays():
    assert digest([1.5, 2.0]) == "9bc67a7a71456cd7"
