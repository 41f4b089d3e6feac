-- Grain: one unit in which calibration changed someone. It is stored as a donor of its own. Key: variant_id.
with changed as (
    select distinct
        replicate,
        block_id,
        place,
        donor_id
    from calibrate.changes
)

select
    *,
    -- Copies of one donor lie together, where they compress well.
    (
        (select count(*) from draw.donors) + row_number() over (order by replicate, donor_id, block_id, place)
    )::integer as variant_id
from changed
