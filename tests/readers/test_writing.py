"""A file is replaced only if it may be written, and only by one that is safely on the disk."""

import errno
import os
import stat
from pathlib import Path

import pytest

import tolopt
from tolopt.readers.writing import replace_atomically, write_atomically

GAP = "examples/gap.yaml"
WRITERS = [
    *((f"solve {GAP} -o", ending) for ending in (".yaml", ".json", ".html", ".csv", ".xlsx")),
    ("check examples/end_play.csv -o", ".json"),
    ("plan models/shaft_drawing.yaml -o", ".yaml"),
    ("study examples/machine_risk.study.yaml -o", ".csv"),
    ("calibrate examples/shop_records.csv -o", ".yaml"),
    (f"solve {GAP} --force -o", ".yaml"),
    (f"export {GAP}", ".nl"),
    (f"export {GAP}", ".yaml"),
    ("new --force selective_fit", ".yaml"),
]


def make_protected(path):
    path.write_text("signed off")
    path.chmod(0o444)
    return path


@pytest.mark.parametrize(("command", "ending"), WRITERS)
def test_a_command_refuses_a_protected_file_before_its_work(cli, tmp_path, command, ending):
    path = make_protected(tmp_path / f"kept{ending}")
    run = cli(*command.split(), path)
    assert (run.code, run.out) == (2, "")
    assert run.err.startswith(f"{path}: this file is write-protected")
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "signed off")


def test_the_library_refuses_a_protected_file_behind_a_link(tmp_path):
    path = make_protected(tmp_path / "kept.json")
    (link := tmp_path / "link.json").symlink_to(path)
    with pytest.raises(tolopt.InputError, match=r"link\.json: this file is write-protected"):
        tolopt.save(tolopt.check("examples/end_play.csv"), link)
    assert path.read_text() == "signed off"


def test_a_file_that_only_another_user_may_write_is_refused(tmp_path, monkeypatch):
    (path := tmp_path / "theirs").write_text("theirs")
    monkeypatch.setattr(os, "access", lambda *_: False)
    with pytest.raises(tolopt.InputError, match="write-protected"):
        write_atomically(path, "mine")


def test_a_file_that_is_protected_during_the_writing_is_kept(tmp_path):
    path = tmp_path / "kept"
    with (
        pytest.raises(tolopt.InputError, match="write-protected"),
        replace_atomically(path) as scratch,
    ):
        scratch.write_text("new")
        make_protected(path)
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "signed off")


@pytest.mark.skipif(os.name == "nt", reason="Windows cannot open a folder to sync it")
def test_the_file_is_synced_before_the_replace_and_its_folder_after(tmp_path, monkeypatch):
    (path := tmp_path / "result").write_text("old")
    synced = []

    def note(descriptor):
        found = os.fstat(descriptor)
        synced.append(
            ("folder" if stat.S_ISDIR(found.st_mode) else found.st_size, path.read_text())
        )

    monkeypatch.setattr(os, "fsync", note)
    write_atomically(path, "newer")
    assert synced == [(len("newer"), "old"), ("folder", "newer")]


@pytest.mark.parametrize(("code", "left"), [(errno.ENOSPC, "old"), (errno.EINVAL, "new")])
def test_a_failed_sync_keeps_the_old_file_unless_the_system_has_no_sync(
    tmp_path, monkeypatch, code, left
):
    def fail(_):
        raise OSError(code, os.strerror(code))

    (path := tmp_path / "result").write_text("old")
    monkeypatch.setattr(os, "fsync", fail)
    if left == "old":
        with pytest.raises(tolopt.InputError, match="cannot be written"):
            write_atomically(path, "new")
    else:
        write_atomically(path, "new")
    assert [Path.read_text(found) for found in tmp_path.iterdir()] == [left]
