-- Grain: one type whose P5 counts are not its size, or that is not in exactly one P28A–G cell.
with counts as (
    select
        type_id,
        size,
        in_group_quarters,
        unnest(dimensions) as dimension,
        unnest(amounts) as amount
    from encoded.types
),

sums as (
    select
        counts.type_id,
        counts.size,
        counts.in_group_quarters,
        sum(if(regexp_full_match(controls.cells, 'P5_\d+'), counts.amount, 0)) as people,
        sum(if(regexp_full_match(controls.cells, 'P28[A-G]_\d+'), counts.amount, 0)) as homes
    from counts
    inner join encoded.controls as controls on counts.dimension = controls.dimension
    group by all
)

select
    concat('type ', type_id) as place,
    concat('of size ', size, ' counts ', people, ' people and ', homes, ' households') as detail
from sums
where people != size or homes != if(in_group_quarters, 0, 1)
