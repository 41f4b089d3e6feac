"""Bounds well above any real data. Input past them is refused before it can exhaust time or memory."""

# The largest real block has about 20,000 people.
MAX_BLOCK_POPULATION = 100_000
# The 2010 PUMS has at most 29 people in a household, and the ACS 20.
MAX_HOUSEHOLD_SIZE = 99
MAX_AGE = 135
MAX_WEIGHT = 1_000_000

# A descriptive header row for every SF1 table is about a megabyte.
MAX_LINE_BYTES = 4 * 2**20
MAX_UNPACKED_BYTES = 64 * 2**30
# Tables that are nearly all zeros pack to about a hundredth. Files this small may pack as well as they like.
MAX_PACKING_RATIO = 500
SMALL_UNPACKED_BYTES = 64 * 2**20
# JSON is loaded whole. The API's answer for the largest county is about 30 MiB.
MAX_JSON_BYTES = 256 * 2**20
MAX_ARCHIVE_DEPTH = 2
MAX_FILES = 20_000
MAX_DOWNLOAD_BYTES = 8 * 2**30

MAX_LINES_ABOVE_HEADER = 50
MAX_PROBLEMS = 40
MAX_PROBLEMS_OF_A_KIND = 5
