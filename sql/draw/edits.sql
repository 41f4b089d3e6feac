-- Grain: one distinct edited household, and the real donor that it is an edit of. Key: donor_id.
-- Their numbers go on from the real donors' without a gap, so that all can index one array.
with edits as (
    select distinct
        donor_id as source_id,
        household_category,
        members
    from draw.edited_units
)

select
    (
        (select count(*) from encode.described_donors)
        + row_number() over (order by source_id, household_category, members) - 1
    )::integer as donor_id,
    source_id,
    household_category,
    members
from edits
