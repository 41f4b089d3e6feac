-- Grain: one donor that the run placed in a block, or one variant of such a donor. Key: donor_id.
with stored as (
    select
        donor_id,
        donor_id as original_id
    from draw.donors
    where donor_id in (select units.donor_id from assemble.units as units)
    union all
    select
        variant_id as donor_id,
        donor_id as original_id
    from assemble.variants
)

select
    0 as run_id,
    stored.donor_id,
    donors.type_id,
    donors.pums_state,
    donors.pums_serial
from stored
inner join draw.donors as donors on stored.original_id = donors.donor_id
order by stored.donor_id
