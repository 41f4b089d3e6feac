-- Grain: one block of the given replicate that has no housing units, but where TopDown placed people in households.
with housed as (
    select geoid from main.households
    where run_id = {{ run_id }} and replicate = {{ replicate }}
    union
    select geoid from main.blocks
    where households > 0 or vacant_units > 0
)

select
    blocks.geoid as place,
    concat('replicate ', {{ replicate }}, ': ', sum(counts.people), ' people in households') as detail
from run_store.protected_counts as counts
inner join run_store.blocks as blocks on counts.run_id = blocks.run_id and counts.block_id = blocks.block_id
anti join housed on blocks.geoid = housed.geoid
where
    counts.protection = {{ literal(protection) }}
    and counts.run_id = {{ run_id }}
    and counts.replicate = {{ replicate }}
    and not counts.in_group_quarters
group by blocks.geoid
