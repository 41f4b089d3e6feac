-- Grain: one kind of person, and its pool as the fit numbers them: from 0, and the free pool last. Key: kind.
with named as (
    select
        kinds.*,
        pools.pool as target_pool,
        min(kinds.kind) over (partition by pools.pool) as first_kind
    from encoded.kinds as kinds
    left join encoded.age_pools as pools on kinds.kind = pools.kind
)

select
    * exclude (first_kind),
    if(
        target_pool is null,
        (select count(distinct pool) from encoded.age_pools),
        dense_rank() over (order by target_pool is null, first_kind) - 1
    )::integer as pool
from named
order by kind
