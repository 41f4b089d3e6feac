"""What each stage must satisfy.

Great Expectations has no DuckDB source, so each check is a query in `sql/checks/<stage>/` that lists
offenders, and the suite holds their number to its bound.
"""

from dataclasses import dataclass, replace

from blocksynth.warehouse.options import Options

_OUR_FAULT = "This is a fault in blocksynth, not in your files. Please report it."
_BAD_BLOCKS = (
    "Get these tables again from their source, and check any --controls. Or pass --ignore with a table's"
    " name, or --skip-bad-blocks to leave these blocks out."
)
_RAISE_EFFORT = (
    "The chains may not have mixed: run again with a higher --effort, such as four times this run's."
)
_SKIPPED = "They are left out, with status 'skipped' and a skip_reason in the table blocks."


@dataclass(frozen=True)
class Check:
    name: str
    expected: str
    cure: str = _OUR_FAULT
    severity: str = "error"
    most: float = 0


READABLE = Check(
    "files_readable", "The input files can be read, and hold the state and counties asked for", ""
)
_TABLES_AGREE = Check("tables_agree", "Each block's tables agree with one another", _BAD_BLOCKS)
_CAN_BE_FILLED = Check("blocks_can_be_filled", "Some households add up to each block's tables", _BAD_BLOCKS)

_SUITES = {
    "inputs": [
        Check("block_keys_unique", "Each block appears once, with a 15-digit code", "Give each block once."),
        Check(
            "counts_non_negative",
            "No count is negative or missing",
            "Get the tables again from their source.",
        ),
        _TABLES_AGREE,
        Check(
            "one_state",
            "The blocks and the microdata are of one state",
            "Give files of the same state, or pass --borrow-pums.",
        ),
        Check(
            "pums_units_whole",
            "Each PUMS household has one householder and one weight",
            "Get the microdata again.",
        ),
        Check("pums_has_households", "The microdata hold households", "Give a whole state's microdata."),
    ],
    "encoding": [
        Check("every_person_encoded", "The types carry the weight of all the PUMS's people in households"),
        Check("type_keys_unique", "Each type has one id and a positive weight"),
        Check("types_add_up", "Each type's counts add up to its size and to one household"),
        Check("targets_add_up", "Each block's targets add up to its people and households"),
    ],
    "solutions": [
        Check("every_block_solved", "Each populated block has one solution in each replicate"),
        _CAN_BE_FILLED,
        Check("counts_match", "Each block, recounted, meets every one of its targets"),
        Check(
            "outsiders_only_where_extended",
            "A block is marked extended just when it has a household not in the PUMS",
        ),
    ],
    "published": [
        Check("every_block_listed", "Each block of the counties asked for is listed once"),
        Check("persons_match_blocks", "Each block's persons add up to its totals, numbered from 1"),
        Check("households_match_blocks", "Each block's households add up to its totals, numbered from 1"),
        Check("households_match_persons", "Each household agrees with its own persons"),
        Check(
            "changes_keep_kinds", "Each changed person keeps the race, origin and age group that was drawn"
        ),
        Check(
            "fitted_counts_match",
            "Each block's rows meet any matched table of sex by age, group quarters or tenure",
        ),
        Check("exact_tables_match", "Each block's rows, recounted, meet every cell of every exact table"),
        Check(
            "calibrated_tables_near",
            "No large calibrated table has more than 15% of its people or households in the wrong cell",
            "The sample may lack such households, or the tables may contradict each other. The view"
            " table_misses lists the cells that each block misses. A larger sample or a"
            " higher --effort may help.",
            "warning",
        ),
    ],
}

_REPORT_IT = "This is a fault in blocksynth. Please report it. The warehouse is as it was."
PROTECTIONS = {
    "swap": [
        Check("blocks_keep_their_people", "Each block keeps its numbers of people and adults", _REPORT_IT),
        Check("blocks_keep_their_households", "Each block keeps its households of each size", _REPORT_IT),
    ],
    "topdown": [
        Check("population_kept", "The area that TopDown starts from keeps its population", _REPORT_IT),
        Check("people_have_housing", "People in households are only in blocks with housing", _REPORT_IT),
        Check(
            "group_quarters_kept",
            "Each block keeps its kinds of group quarters, and no nursing home has a child",
            _REPORT_IT,
        ),
    ],
}

MEMORY = Check(
    "chains_forget_their_start",
    "A chain ends about as far from its start as another does (memory, less 3 standard errors, at most 0.1)",
    _RAISE_EFFORT,
    "warning",
    most=0.1,
)
DRIFT = Check(
    "longer_chains_agree",
    "Chains four times as long, from other starts, give the same log-weight (within 4 standard errors)",
    _RAISE_EFFORT,
    "warning",
    most=4,
)


def suite_for(stage: str, options: Options) -> list[Check]:
    return [
        replace(check, severity="warning", cure=_SKIPPED)
        if options.skip_bad_blocks and check in (_TABLES_AGREE, _CAN_BE_FILLED)
        else check
        for check in _SUITES[stage]
    ]
