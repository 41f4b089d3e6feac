-- Grain: one kind of group quarters that TopDown gave to a block or took from it, in the replicate at hand,
-- or one nursing home to which it gave a child.
with residents as (
    select * from main.persons
    union all by name
    select * from main.protected_persons
    where protection = getvariable('protection')
)

select
    geoid as place,
    concat(
        'replicate ', getvariable('replicate'), ': ', coalesce(gq_type, 'group quarters'), ' went from ',
        count(*) - count(protection), ' to ', count(protection), ' residents, of whom ',
        count(protection) filter (where not is_adult), ' are children'
    ) as detail
from residents
where run_id = getvariable('run_id') and replicate = getvariable('replicate') and in_group_quarters
group by geoid, gq_type
having
    count(protection) in (0, count(*))
    or count(protection) filter (where gq_type = 'nursing' and not is_adult) > 0
