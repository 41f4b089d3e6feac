"""Turn what goes wrong in the surroundings into errors that say what to do."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb

from blocksynth.errors import BlocksynthError

_RESUME = "The same command then resumes from the finished batches."


@contextmanager
def explaining_failures(folder: Path) -> Iterator[None]:
    """`folder` is where the run's database spills to."""
    try:
        yield
    except RuntimeError as error:
        # DuckDB puts this in the place of a Ctrl-C that comes during a query.
        if str(error) == "Query interrupted":
            raise KeyboardInterrupt from None
        raise
    except (duckdb.Error, MemoryError) as error:
        cause = str(error).partition("\n")[0]
        # DuckDB counts a spill folder that is full as a lack of memory.
        if isinstance(error, duckdb.IOException) or "max_temp_directory_size" in str(error):
            raise BlocksynthError(
                f"Could not write in {folder}: {cause}\nCheck its free space and permissions. {_RESUME}"
            ) from error
        if isinstance(error, duckdb.OutOfMemoryException | MemoryError):
            raise BlocksynthError(
                f"The run is out of memory. {cause}\nGive fewer --workers or --replicates, or raise"
                f" BLOCKSYNTH_MEMORY_LIMIT (to 4GB, say) if the machine has more. {_RESUME}"
            ) from error
        raise
