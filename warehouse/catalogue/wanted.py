"""Which tables a run asks of the readers."""

from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple


class Wanted(NamedTuple):
    """`required` tables must be there in full, and `optional` ones are read as far as they are there.

    So are `incidental` ones, unless that means opening a further raw segment. `columns` are read too:
    cells such as P18_3, whether or not the catalogue knows what they count, or the user's own columns.
    `cure` is what else the user can do about a missing table. `spare` ones may be left out if they are blank.
    Any other cells of the `further` tables are read leniently: a fault in one does not stop the reading.
    """

    required: Sequence[str] = ()
    optional: Sequence[str] = ()
    incidental: Sequence[str] = ()
    columns: Sequence[str] = ()
    cure: str = ""
    spare: Sequence[str] = ()
    further: Sequence[str] = ()


# From the files' product and the tables that they are known to hold. Only `required` may follow the latter
# for sheets, whose tables are not known until they have been read.
Chooser = Callable[[str, Collection[str]], Wanted]
