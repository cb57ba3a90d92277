"""Writing a result folder whole or not at all, and never over anyone else's files."""

from collections.abc import Mapping

from mmfa_spark.errors import InputError
from mmfa_spark.runtime.files import Location

SUCCESS = "_SUCCESS"
CHECKPOINT = "_checkpoint"
_STAGING = "_staging"
# Written last into the staging folder. From then on the new result counts, and whoever opens
# the folder next finishes moving it into place.
_READY = "_ready"
_LITTER = {".DS_Store", "Thumbs.db", "lost+found"}


def claim(folder: Location, signature: str) -> None:
    """Make sure that a result may be written here, before any work is done.

    signature: a file that only a result of this kind has.
    """
    if not folder.exists():
        return
    if not folder.is_dir():
        raise InputError(f"{folder} is a file. Give --out a new or empty folder.")
    settle(folder)
    names = {child.name for child in folder.children()} - _LITTER - {CHECKPOINT, _STAGING}
    if names and not {SUCCESS, signature} <= names:
        raise InputError(
            f"{folder} holds {min(names)}, and is not an earlier result of this command. "
            "Give --out a new or empty folder."
        )


def publish(folder: Location, files: Mapping[str, bytes]) -> None:
    """Replace the folder's result by these files. Others that the user keeps there stay."""
    staging, existed = folder / _STAGING, folder.exists()
    try:
        staging.delete()
        for name, data in files.items():
            (staging / name).write_bytes(data)
        (staging / _READY).write_bytes(b"")
    except BaseException:
        (staging if existed else folder).delete()
        raise
    settle(folder)


def settle(folder: Location) -> None:
    """Move a staged result into place, if one is ready. Safe to repeat after a crash."""
    staging = folder / _STAGING
    if not (staging / _READY).exists():
        return
    (folder / SUCCESS).delete()
    for entry in staging.children():
        if entry.name != _READY:
            entry.move_to(folder / entry.name)
    (folder / CHECKPOINT).delete()
    (folder / SUCCESS).write_bytes(b"")
    staging.delete()
