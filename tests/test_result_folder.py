import csv
import io
from pathlib import Path

import pytest

from mmfa_spark import InputError, Settings
from mmfa_spark.results import folder
from mmfa_spark.results.labels import read_labels
from mmfa_spark.results.tables import hashtags_from_csv, to_csv
from mmfa_spark.runtime.files import LocalLocation, locate

OLD = {"events.json": b"old", "model/a": b"old", "model/gone": b"old"}
NEW = {"events.json": b"new", "model/a": b"new"}


def contents(root):
    return {p.relative_to(root).as_posix(): p.read_bytes() for p in root.rglob("*") if p.is_file()}


def failing_at(monkeypatch, method, count):
    original, calls = getattr(LocalLocation, method), []

    def wrapper(*arguments):
        calls.append(1)
        if len(calls) == count:
            raise OSError("No space left on device")
        return original(*arguments)

    monkeypatch.setattr(LocalLocation, method, wrapper)


def test_a_new_result_replaces_the_old_and_spares_the_users_files(tmp_path):
    folder.publish(locate(tmp_path), OLD)
    (tmp_path / "notes.txt").write_text("mine")
    folder.claim(locate(tmp_path), "events.json")
    folder.publish(locate(tmp_path), NEW)
    assert contents(tmp_path) == {**NEW, "notes.txt": b"mine", "_SUCCESS": b""}


def test_a_failed_write_leaves_the_earlier_result_or_nothing(tmp_path, monkeypatch):
    folder.publish(locate(tmp_path / "used"), OLD)
    for name in ("used", "fresh"):
        failing_at(monkeypatch, "write_bytes", 2)
        with pytest.raises(OSError, match="No space"):
            folder.publish(locate(tmp_path / name), NEW)
    assert contents(tmp_path / "used") == {**OLD, "_SUCCESS": b""}
    assert not (tmp_path / "fresh").exists()


def test_a_crash_while_moving_in_leaves_no_marker_and_is_finished_later(tmp_path, monkeypatch):
    folder.publish(locate(tmp_path), OLD)
    failing_at(monkeypatch, "move_to", 2)
    with pytest.raises(OSError, match="No space"):
        folder.publish(locate(tmp_path), NEW)
    assert not (tmp_path / "_SUCCESS").exists()
    folder.settle(locate(tmp_path))
    assert contents(tmp_path) == {**NEW, "_SUCCESS": b""}


@pytest.mark.parametrize("names", [["thesis.tex"], ["events.json"], ["_SUCCESS", "part-0"]])
def test_a_folder_that_is_not_ours_is_refused(tmp_path, names):
    for name in names:
        (tmp_path / name).touch()
    with pytest.raises(InputError, match="not an earlier result"):
        folder.claim(locate(tmp_path), "events.json")


def test_no_cell_is_a_formula_and_all_read_back():
    rows = [{"hashtag": tag, "event": None, "dominant": False} for tag in ("=1+1", "@a", "نور")]
    data = to_csv(rows, list(rows[0]))
    assert [row[0] for row in csv.reader(io.StringIO(data.decode()))][1:] == ["'=1+1", "'@a", "نور"]
    assert hashtags_from_csv(data) == rows


@pytest.mark.parametrize(
    "data",
    [
        "hashtag,event\ncafé,a\nnapa,b\n".encode(),
        "Labels\r\n\r\n Event ;HASHTAG\r\na;#CAFÉ\r\n;\r\nb;Napa\r\n".encode("utf-8-sig"),
        "hashtag\tlabel\ncafe\u0301\ta\nnapa\tb\nnapa\tb".encode("utf-16"),
    ],
)
def test_labels_are_read_as_people_save_them(tmp_path, data):
    Path(tmp_path, "l.csv").write_bytes(data)
    assert read_labels(locate(tmp_path / "l.csv")) == {"café": "a", "napa": "b"}


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"a,b\n", "no header"),
        (b"hashtag,event\nx,a\nX,b\n", "line 3: #x is both a and b"),
        (b"hashtag,event\nx\n", "line 2: a label needs"),
        (b"hashtag,event\ncaf\xe9,a\n", "line 2: not UTF-8"),
    ],
)
def test_bad_labels_name_the_file_and_the_cause(tmp_path, data, message):
    Path(tmp_path, "l.csv").write_bytes(data)
    with pytest.raises(InputError, match=f"l.csv.*{message}"):
        read_labels(locate(tmp_path / "l.csv"))


@pytest.mark.parametrize(
    "bad",
    [
        {"events": 0},
        {"events": "many"},
        {"modalities": "text,smell"},
        {"rounds": 0},
        {"solver": "x"},
    ],
)
def test_a_bad_setting_names_its_flag(bad):
    with pytest.raises(InputError, match=f"^--{next(iter(bad))} takes"):
        Settings(**bad)
