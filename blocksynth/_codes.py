"""The values that coded columns take. The sampler knows a value by its position in its list."""

RACES = ("white", "black", "aian", "asian", "nhpi", "other", "two_or_more")
SEXES = ("male", "female")
TENURES = ("mortgage", "owned", "rented")

# In the Bureau's order. The first four are institutions.
GQ_TYPES = (
    "correctional",
    "juvenile",
    "nursing",
    "other_institutional",
    "college",
    "military",
    "other_noninstitutional",
)

RELATIONSHIPS = (
    "householder",
    "spouse",
    "unmarried_partner",
    "child",
    "sibling",
    "parent",
    "grandchild",
    "parent_in_law",
    "child_in_law",
    "other_relative",
    "boarder",
    "housemate",
    "other_nonrelative",
    "institutional_gq",
    "noninstitutional_gq",
)
# A household is a family if the householder lives with one of these.
RELATIVES = ("spouse", *RELATIONSHIPS[3:10])
