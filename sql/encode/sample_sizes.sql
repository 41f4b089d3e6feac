-- Grain: one row, with the sizes of the PUMS's households.
with households as (
    select
        greatest(min(weight), 0.000001)::decimal(18, 6) as weight,
        count(*) as size,
        count_if(age >= 18) as adults
    from load.pums_persons
    where not in_group_quarters
    group by unit
)

select
    max(size) as largest,
    sum(weight * size) / sum(weight) as mean_size,
    sum(weight * adults) / sum(weight) as mean_adults,
    coalesce(sum(weight * size) filter (where size > 1) / sum(weight) filter (where size > 1), 2) as mean_shared_size
from households
