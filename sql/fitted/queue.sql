-- Grain: one drawn block that has a table to be fitted to, and its batch. Key: block_id.
select
    block_id,
    geoid::bigint as label,
    (sum(units) over (order by block_id) // getvariable('batch_size'))::integer as batch
from encoded.blocks
where
    not getvariable('first_pass')
    and block_id in (
        select outcomes.block_id from solved.outcomes as outcomes
        where outcomes.method is not null
    )
    and block_id in (
        select ages.block_id from encoded.age_targets as ages
        union all
        select quarters.block_id from encoded.quarters_targets as quarters
        union all
        select tenures.block_id from encoded.tenure_targets as tenures
    )
order by block_id
