"""Numbered records that are written once, by one writer: what makes a batch or a result count."""

import re
import secrets

from mmfa_spark.runtime.files import Location

_DRAFT = re.compile(r"\.(\d{6,})-[0-9a-f]{8}\.partial")


def record_of(folder: Location, number: int) -> Location:
    return folder / f"{number:06}.json"


def commit(folder: Location, number: int, data: bytes) -> bool:
    """Whether the record of this number now holds this data. If this raises, it may or may not.

    S3 renames by looking and then copying, so two that look at once would both copy. Hence each
    first writes its draft and then removes its rivals'. One of two must see the other's, and by
    the time it looks, the other has either copied or has nothing left to copy.
    """
    record = record_of(folder, number)
    draft = folder / f".{number:06}-{secrets.token_hex(4)}.partial"
    try:
        draft.write_bytes(data)
        for rival in folder.children():
            found = _DRAFT.fullmatch(rival.name)
            if found and rival.name != draft.name and int(found[1]) <= number:
                rival.delete()
        draft.move_if_absent(record)
    except OSError:
        if draft.exists() or not folder.exists():
            raise
    draft.delete()
    return record.exists() and record.read_bytes() == data
