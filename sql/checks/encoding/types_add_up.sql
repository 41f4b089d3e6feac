-- Grain: one type whose counts of people are not its size, or that is not counted as one household.
with counts as (
    select
        type_id,
        size,
        in_group_quarters,
        unnest(dimensions) as dimension,
        unnest(amounts) as amount
    from encode.types
),

sums as (
    select
        counts.type_id,
        counts.size,
        counts.in_group_quarters,
        sum(controls.people_factor * counts.amount) as people,
        sum(controls.households_factor * counts.amount) as households
    from counts
    inner join encode.controls as controls on counts.dimension = controls.dimension
    group by all
)

select
    concat('type ', type_id) as place,
    concat('of size ', size, ' counts ', people, ' people and ', households, ' households') as detail
from sums
where people is distinct from size or households != if(in_group_quarters, 0, 1)
