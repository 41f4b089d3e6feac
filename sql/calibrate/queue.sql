-- Grain: one drawn block that has a table to be calibrated to, and its batch. Key: block_id.
with with_quotas as (
    select block_id from encode.age_targets
    union all
    select block_id from encode.quarters_targets
    union all
    select block_id from reconcile.tenure_targets
)

select
    blocks.block_id,
    blocks.geoid_number,
    (sum(blocks.units) over (order by blocks.block_id) // {{ batch_size }})::integer as batch
from reconcile.blocks as blocks
semi join draw.outcomes as outcomes on blocks.block_id = outcomes.block_id and outcomes.method is not null
where {{ has_targets }} or blocks.block_id in (select with_quotas.block_id from with_quotas)
order by blocks.block_id
