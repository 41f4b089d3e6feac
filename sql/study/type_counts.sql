-- Grain: one non-zero count of one household type of a run's PUMS.
select
    dense_rank() over (order by type_id) - 1 as type_row,
    weight::double as weight,
    unnest(dimensions) as dimension,
    unnest(amounts) as amount
from run_store.types
where run_id = $1 and weight > 0 and not in_group_quarters
