-- Grain: one block with no housing where TopDown put people in households, in the replicate at hand.
with housed as (
    select geoid from main.households
    where run_id = getvariable('run_id') and replicate = getvariable('replicate')
    union
    select geoid from main.blocks
    where households > 0 or vacant_units > 0
)

select
    blocks.geoid as place,
    concat('replicate ', getvariable('replicate'), ': ', sum(counts.people), ' people in households') as detail
from run_store.protected_counts as counts
inner join run_store.blocks as blocks on counts.run_id = blocks.run_id and counts.block_id = blocks.block_id
anti join housed on blocks.geoid = housed.geoid
where
    counts.protection = getvariable('protection')
    and counts.run_id = getvariable('run_id')
    and counts.replicate = getvariable('replicate')
    and not counts.in_group_quarters
group by blocks.geoid
