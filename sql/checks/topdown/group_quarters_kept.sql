-- Grain: one block and type of group quarters, in the given replicate, that has people only before TopDown or only
-- after it, or that is a nursing home in which TopDown placed a child.
with people as (
    select * from main.persons
    union all by name
    select * from main.protected_persons
    where protection = {{ literal(protection) }}
)

select
    geoid as place,
    concat(
        'replicate ', {{ replicate }}, ': ', coalesce(gq_type, 'group quarters'), ' went from ',
        count(*) - count(protection), ' to ', count(protection), ' residents, of whom ',
        count(protection) filter (where not is_adult), ' are children'
    ) as detail
from people
where run_id = {{ run_id }} and replicate = {{ replicate }} and in_group_quarters
group by geoid, gq_type
having
    count(protection) in (0, count(*))
    or count(protection) filter (where gq_type = 'nursing' and not is_adult) > 0
