-- Grain: one distinct household from outside the PUMS, and the donor that it is an edit of. Key: donor_id.
-- Their numbers go on from the real donors' without a gap, so that all can index one array.
with edits as (
    select distinct
        donor_id as source_id,
        form,
        members
    from solved.outsiders
)

select
    (
        (select count(*) from encoded.donors)
        + row_number() over (order by source_id, form, members) - 1
    )::integer as donor_id,
    source_id,
    form,
    members
from edits
