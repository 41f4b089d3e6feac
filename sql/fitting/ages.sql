-- Grain: one non-zero count by sex and age of a block in the given range.
with pools as (
    select distinct
        target_pool,
        pool
    from encoded.pooled_kinds
)

select
    targets.block_id,
    pools.pool,
    targets.sex,
    targets.least_age,
    targets.amount
from encoded.age_targets as targets
inner join pools on targets.pool = pools.target_pool
where targets.block_id between getvariable('first_block') and getvariable('last_block')
