-- Grain: one row if the types do not carry the weight of the PUMS's people in households.
with pums as (
    select sum(greatest(weight, 0.000001)::decimal(18, 6)) as people
    from load.pums_persons
    where not in_group_quarters
),

types as (
    select sum(weight * size) as people
    from encode.types
    where not in_group_quarters
)

select
    'the household types' as place,
    concat('weigh ', types.people, ' people, the microdata ', pums.people) as detail
from pums
cross join types
where pums.people is distinct from types.people
