import errno
import os
import threading
from pathlib import Path

import pytest

import mosad
from mosad._files import atomic
from mosad._files.lock import is_locked, lock_folder


@pytest.mark.parametrize("refusals", [3, 100])
def test_a_refused_replace_is_tried_again(tmp_path, monkeypatch, refusals):
    target, pauses, replace = tmp_path / "front.csv", [], Path.replace
    target.write_text("old")

    def refusing(draft, place):
        if len(pauses) < refusals:
            raise PermissionError(errno.EACCES, "Access is denied")
        return replace(draft, place)

    monkeypatch.setattr(Path, "replace", refusing)
    monkeypatch.setattr(atomic.time, "sleep", pauses.append)
    if refusals == 3:
        atomic.write_atomically(target, "new")
    else:
        with pytest.raises(mosad.StorageError, match="has the file open"):
            atomic.write_atomically(target, "new")
    assert target.read_text() == ("new" if refusals == 3 else "old")
    assert list(tmp_path.iterdir()) == [target]


def test_is_locked_follows_the_lock_and_writes_nothing(tmp_path):
    assert is_locked(tmp_path) is is_locked(tmp_path / "absent") is False
    assert not list(tmp_path.iterdir())
    lock = lock_folder(tmp_path, "run")
    assert is_locked(tmp_path) is True
    with pytest.raises(mosad.StorageError, match=r"in use by another run.*another folder\.$"):
        lock_folder(tmp_path, "run")
    lock.release()
    assert is_locked(tmp_path) is False


def test_a_run_starts_while_someone_is_asking(tmp_path):
    fcntl = pytest.importorskip("fcntl")
    lock_folder(tmp_path, "run").release()
    with (tmp_path / ".lock").open("rb") as file:
        fcntl.flock(file, fcntl.LOCK_SH)  # As `is_locked` does, but for much longer.
        assert is_locked(tmp_path) is False
        threading.Timer(0.05, file.close).start()
        lock = lock_folder(tmp_path, "run")
    assert is_locked(tmp_path) is True
    lock.release()


def test_a_users_own_lock_file_is_left_as_it_is(tmp_path):
    (tmp_path / ".lock").write_text("mine")
    lock_folder(tmp_path, "run").release()
    assert (tmp_path / ".lock").read_text() == "mine"


@pytest.mark.filterwarnings("ignore:flock not supported")
@pytest.mark.parametrize("content", ["4242\nanother-machine\n", "the user's own"])
def test_without_flock_the_message_says_how_to_free_the_folder(tmp_path, monkeypatch, content):
    def unsupported(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", unsupported)
    file = tmp_path / ".lock"
    file.write_text(content)
    os.utime(file, (0, 0))
    assert is_locked(tmp_path) is None
    with pytest.raises(mosad.StorageError, match=r"no locks.*delete .*\.lock"):
        lock_folder(tmp_path, "run")
    assert file.read_text() == content
    file.unlink()
    lock_folder(tmp_path, "run").release()
