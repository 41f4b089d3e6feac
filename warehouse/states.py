"""States by FIPS code, postal code and name."""

import re
from collections.abc import Iterable

from blocksynth.errors import UsageError

STATES = {
    "01": ("AL", "Alabama"),
    "02": ("AK", "Alaska"),
    "04": ("AZ", "Arizona"),
    "05": ("AR", "Arkansas"),
    "06": ("CA", "California"),
    "08": ("CO", "Colorado"),
    "09": ("CT", "Connecticut"),
    "10": ("DE", "Delaware"),
    "11": ("DC", "District of Columbia"),
    "12": ("FL", "Florida"),
    "13": ("GA", "Georgia"),
    "15": ("HI", "Hawaii"),
    "16": ("ID", "Idaho"),
    "17": ("IL", "Illinois"),
    "18": ("IN", "Indiana"),
    "19": ("IA", "Iowa"),
    "20": ("KS", "Kansas"),
    "21": ("KY", "Kentucky"),
    "22": ("LA", "Louisiana"),
    "23": ("ME", "Maine"),
    "24": ("MD", "Maryland"),
    "25": ("MA", "Massachusetts"),
    "26": ("MI", "Michigan"),
    "27": ("MN", "Minnesota"),
    "28": ("MS", "Mississippi"),
    "29": ("MO", "Missouri"),
    "30": ("MT", "Montana"),
    "31": ("NE", "Nebraska"),
    "32": ("NV", "Nevada"),
    "33": ("NH", "New Hampshire"),
    "34": ("NJ", "New Jersey"),
    "35": ("NM", "New Mexico"),
    "36": ("NY", "New York"),
    "37": ("NC", "North Carolina"),
    "38": ("ND", "North Dakota"),
    "39": ("OH", "Ohio"),
    "40": ("OK", "Oklahoma"),
    "41": ("OR", "Oregon"),
    "42": ("PA", "Pennsylvania"),
    "44": ("RI", "Rhode Island"),
    "45": ("SC", "South Carolina"),
    "46": ("SD", "South Dakota"),
    "47": ("TN", "Tennessee"),
    "48": ("TX", "Texas"),
    "49": ("UT", "Utah"),
    "50": ("VT", "Vermont"),
    "51": ("VA", "Virginia"),
    "53": ("WA", "Washington"),
    "54": ("WV", "West Virginia"),
    "55": ("WI", "Wisconsin"),
    "56": ("WY", "Wyoming"),
    "72": ("PR", "Puerto Rico"),
}


def _plain(text: str) -> str:
    return re.sub(r"[\s_.-]", "", text).casefold()


_SPELLINGS = {
    _plain(spelling): code for code, names in STATES.items() for spelling in (code, code.lstrip("0"), *names)
}


def state_code(text: str) -> str:
    """The two-digit FIPS code for "DE", "10" or "delaware"."""
    code = _SPELLINGS.get(_plain(text))
    if code is None:
        raise UsageError(
            f"{text!r} is not a state. Give a postal code (DE), a FIPS code (10) or a name (Delaware)."
        )
    return code


def postal_code(code: str) -> str:
    return STATES[state_code(code)][0]


def state_name(code: str) -> str:
    return STATES[state_code(code)][1]


def name_states(codes: Iterable[str]) -> str:
    """For messages: "Delaware (10), Nevada (32)"."""
    return ", ".join(f"{state_name(code)} ({code})" for code in sorted(codes))
