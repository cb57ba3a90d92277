"""A result folder is whole at every step of a write, and reading it changes nothing."""

import shutil
from itertools import combinations, count
from pathlib import Path

import pytest

from mmfa_spark import InputError, Result
from mmfa_spark.cli import main
from mmfa_spark.results import folder, snapshot
from mmfa_spark.results.snapshot import Snapshot
from mmfa_spark.runtime import commits
from mmfa_spark.runtime.files import LocalLocation, locate

OLD = {"events.json": b"old", "gone.csv": b"old", "model/a": b"old", "parts/1": b"old"}
NEW = {"events.json": b"new", "model/a": b"newer", "parts/2": b"new", "parts/3": b"new"}
FORMAT_1 = Path(__file__).parent / "fixtures/v1/result"


class Killed(BaseException):
    pass


def on_disk(root):
    return {p.relative_to(root).as_posix(): p.read_bytes() for p in root.rglob("*") if p.is_file()}


def in_place(root):
    return {path: data for path, data in on_disk(root).items() if not path.startswith("_")}


def everything(location, prefix=""):
    found = {}
    for entry in location.children():
        if entry.is_dir():
            found |= everything(entry, f"{prefix}{entry.name}/")
        else:
            found[prefix + entry.name] = entry.read_bytes()
    return found


def seen(root):
    before = on_disk(root)
    found = snapshot.read(locate(root), everything)
    assert on_disk(root) == before
    return found


def before_each_change(patch, hook):
    """A move is a delete, a copy and a delete, as on S3."""

    def move_to(source, target):
        target.delete()
        target.write_bytes(source.read_bytes())
        source.delete()

    def hooked(method):
        return lambda *arguments: (hook(), method(*arguments))[1]

    patch.setattr(LocalLocation, "move_to", move_to)
    for name in ("write_bytes", "delete", "move_if_absent"):
        patch.setattr(LocalLocation, name, hooked(getattr(LocalLocation, name)))


def is_killed_at(step, write):
    steps = count()

    def die():
        # A killed process does not tidy up either.
        if next(steps) >= step:
            raise Killed

    with pytest.MonkeyPatch.context() as patch:
        before_each_change(patch, die)
        try:
            write()
        except Killed:
            return True
    return False


def test_a_new_result_replaces_the_old_and_spares_the_users_files(tmp_path):
    folder.publish(locate(tmp_path), OLD)
    (tmp_path / "notes.txt").write_text("mine")
    folder.claim(locate(tmp_path), "events.json")
    folder.publish(locate(tmp_path), NEW)

    assert in_place(tmp_path) == {**NEW, "notes.txt": b"mine"}
    assert on_disk(tmp_path).keys() - in_place(tmp_path) == {"_SUCCESS", "_manifests/000002.json"}


def test_parts_are_written_by_a_function_and_copied_from_a_snapshot(tmp_path):
    def write_parts(location):
        for name in ("2", "3", "_SUCCESS", ".2.crc"):
            (location / name).write_bytes(b"new")

    first = folder.publish(locate(tmp_path / "a"), {"events.json": b"a", "parts": write_parts})
    for name in ("b", "a"):
        folder.publish(locate(tmp_path / name), {"parts": (first / "parts").copy_to})
        assert in_place(tmp_path / name) == {"parts/2": b"new", "parts/3": b"new"}


@pytest.mark.parametrize("is_amended", [False, True])
def test_a_writer_killed_at_any_step_leaves_the_old_result_or_the_new(tmp_path, is_amended):
    changes = {"events.json": b"new", "gone.csv": b"new"}
    write, files = (folder.amend, changes) if is_amended else (folder.publish, NEW)
    wanted, outcomes = OLD | changes if is_amended else NEW, []
    for step in count():
        root = tmp_path / str(step)
        folder.publish(locate(root), OLD)
        if not is_killed_at(step, lambda root=root: write(locate(root), files)):
            break
        assert seen(root) in (OLD, wanted)
        assert not (root / "_SUCCESS").exists() or in_place(root) in (OLD, wanted)
        outcomes.append(seen(root) == wanted)

        folder.claim(locate(root), "events.json")
        write(locate(root), files)
        assert seen(root) == in_place(root) == wanted
        assert len(on_disk(root)) == len(wanted) + 2
    assert outcomes == sorted(outcomes)
    assert outcomes.count(False) > 2 < outcomes.count(True)


def test_the_marker_and_the_manifests_tell_other_programs_if_they_read_one_result(tmp_path):
    folder.publish(locate(tmp_path), OLD)
    states = []

    def look():
        names = sorted(path.name for path in (tmp_path / "_manifests").iterdir())
        states.append(((tmp_path / "_SUCCESS").exists() and names, in_place(tmp_path)))

    with pytest.MonkeyPatch.context() as patch:
        before_each_change(patch, look)
        for files in NEW, OLD:
            folder.publish(locate(tmp_path), files)

    for (first, (before, files)), (last, (after, _)) in combinations(enumerate(states), 2):
        if before and before == after:
            assert files in (OLD, NEW)
            assert all(between == files for _, between in states[first : last + 1])
    assert any(files not in (OLD, NEW) for _, files in states)


def test_a_reader_that_is_overtaken_starts_again(tmp_path):
    folder.publish(locate(tmp_path), OLD)

    def load(opened):
        events = (opened / "events.json").read_bytes()
        if events == b"old":
            folder.publish(locate(tmp_path), NEW)
        return events, (opened / "model/a").read_bytes()

    assert snapshot.read(locate(tmp_path), load) == (b"new", b"newer")


def test_a_later_read_outlasts_a_new_report_but_not_a_new_result(tmp_path):
    opened = folder.publish(locate(tmp_path), OLD)
    folder.amend(locate(tmp_path), {"report.html": b"page"})
    assert (opened / "parts/1").read_bytes() == b"old"

    folder.publish(locate(tmp_path), OLD)
    with pytest.raises(InputError, match="has been replaced"):
        (opened / "parts/1").read_bytes()
    with pytest.raises(InputError, match="meanwhile"):
        folder.amend(opened, {"report.html": b"stale"})


@pytest.mark.parametrize("others", [1, 2])
def test_of_overlapping_writers_the_first_to_commit_stands(tmp_path, others):
    def let_others_by(location):
        for _ in range(others):
            folder.publish(locate(tmp_path), NEW)
        location.write_bytes(b"late")

    with pytest.raises(InputError, match="meanwhile"):
        folder.publish(locate(tmp_path), {"events.json": b"late", "model/a": let_others_by})
    assert seen(tmp_path) == in_place(tmp_path) == NEW


def test_of_two_writers_that_both_find_the_number_free_as_on_s3_one_stands(tmp_path, monkeypatch):
    def look_and_then_copy(draft, record):
        monkeypatch.undo()
        folder.publish(locate(tmp_path), NEW)
        record.write_bytes(draft.read_bytes())
        return True

    monkeypatch.setattr(LocalLocation, "move_if_absent", look_and_then_copy)
    with pytest.raises(InputError, match="meanwhile"):
        folder.publish(locate(tmp_path), OLD)
    assert seen(tmp_path) == in_place(tmp_path) == NEW


@pytest.mark.parametrize("is_alive", [False, True])
def test_of_two_drafts_that_meet_one_is_committed(tmp_path, monkeypatch, is_alive):
    rival = tmp_path / ".000001-00000000.partial"
    rival.write_bytes(b"theirs")

    def rivals_turn(_):
        for draft in set(tmp_path.iterdir()) - {rival} if is_alive else ():
            draft.unlink()

    monkeypatch.setattr(commits, "sleep", rivals_turn)
    assert commits.commit(locate(tmp_path), 1, b"ours") != is_alive
    assert on_disk(tmp_path) == ({rival.name: b"theirs"} if is_alive else {"000001.json": b"ours"})


def test_a_failed_write_leaves_the_earlier_result_or_nothing(tmp_path):
    def fail(_):
        raise OSError("No space left on device")

    folder.publish(locate(tmp_path / "used"), OLD)
    before = on_disk(tmp_path / "used")
    for name in ("used", "fresh"):
        with pytest.raises(OSError, match="No space"):
            folder.publish(locate(tmp_path / name), {**NEW, "last": fail})
    assert on_disk(tmp_path / "used") == before
    assert not (tmp_path / "fresh").exists()


@pytest.mark.parametrize("harm", [Path.unlink, lambda path: path.write_bytes(b"n")])
def test_a_part_that_is_missing_or_cut_short_is_named(tmp_path, harm):
    folder.publish(locate(tmp_path), NEW)
    harm(tmp_path / "parts/3")
    with pytest.raises(InputError, match=r"parts/3 is (missing|damaged)"):
        seen(tmp_path)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("}", "", "is damaged"),
        ("gone.csv", "../mine", "outside the result"),
        ('"format_version": 1', '"format_version": 2', "Upgrade"),
    ],
)
def test_a_bad_manifest_is_refused(tmp_path, old, new, message):
    folder.publish(locate(tmp_path), OLD)
    path = tmp_path / "_manifests/000001.json"
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(InputError, match=f"000001.json .*{message}"):
        Snapshot.of(locate(tmp_path))


@pytest.mark.parametrize("names", [["thesis.tex"], ["events.json"], ["_SUCCESS", "part-0"]])
def test_a_folder_that_is_not_ours_is_refused(tmp_path, names):
    for name in names:
        (tmp_path / name).touch()
    with pytest.raises(InputError, match="not an earlier result"):
        folder.claim(locate(tmp_path), "events.json")


@pytest.mark.parametrize("then", ["report", "save"])
def test_a_format_1_result_left_half_moved_opens_untouched(tmp_path, then):
    root, whole = shutil.copytree(FORMAT_1, tmp_path / "result"), Result.load(FORMAT_1)
    (root / "_staging/model").mkdir(parents=True)
    (root / "_SUCCESS").rename(root / "_staging/_ready")
    for name in ("run.json", "model/model.json"):
        (root / name).rename(root / "_staging" / name)
    (root / "run.json").write_text("of the result before")
    before = on_disk(root)

    assert Result.load(root).run == whole.run
    assert on_disk(root) == before

    main(["report", str(root)]) if then == "report" else whole.save(root)
    assert Result.load(root).run == whole.run
    assert {"_SUCCESS", "report.html", "model/model.json"} <= on_disk(root).keys()
    assert not (root / "_staging").exists()
