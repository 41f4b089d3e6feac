-- Grain: one drawn block that has a table to be calibrated to, and its batch. Key: block_id.
select
    block_id,
    geoid_number,
    (sum(units) over (order by block_id) // {{ batch_size }})::integer as batch
from reconcile.blocks
where
    block_id in (
        select outcomes.block_id from draw.outcomes as outcomes
        where outcomes.method is not null
    )
    and block_id in (
        select ages.block_id from encode.age_targets as ages
        union all
        select quarters.block_id from encode.quarters_targets as quarters
        union all
        select tenures.block_id from reconcile.tenure_targets as tenures
    )
order by block_id
