"""Write a file atomically, so that a failure never leaves part of one."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from blocksynth.errors import BlocksynthError


def refuse_to_replace(target: Path, warehouse: Path, overwrite: bool) -> None:
    if not os.path.exists(target):  # noqa: PTH110  (Path.exists raises for a name that is too long)
        return
    if not target.is_file():
        raise BlocksynthError(f"{target} is not a plain file. Give --to another name.")
    if warehouse.exists() and target.samefile(warehouse):
        raise BlocksynthError(f"{target} is the warehouse itself. Give --to another name.")
    if not overwrite:
        raise BlocksynthError(f"{target} exists. Pass --overwrite to replace it, or give --to another name.")


@contextmanager
def drafting(target: Path, warehouse: Path, overwrite: bool) -> Iterator[Path]:
    """A temporary file, in a hidden folder beside the target. On success it is renamed to the target."""
    refuse_to_replace(target, warehouse, overwrite)
    try:
        place = target.resolve()
        place.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".blocksynth-", dir=place.parent) as folder:
            draft = Path(folder) / "draft"
            yield draft
            # Check again, since another program may have created the target in the meantime.
            refuse_to_replace(target, warehouse, overwrite)
            with draft.open("r+b") as written:  # Windows syncs only what is open for writing
                os.fsync(written.fileno())
            if place.exists():
                draft.chmod(place.stat().st_mode)
            draft.replace(place)
    except OSError as error:
        raise BlocksynthError(
            f"Could not write {target}: {error.strerror or error}."
            " Check its name, and the folder's free space and permissions."
        ) from error
