-- Grain: one non-empty cell of one block's histogram of persons, in the given replicate. Key: every column but people.
-- The categories of each variable are numbered as in sampler/disclosure/budget.py.
with counted as (
    select
        geoid,
        in_group_quarters,
        gq_type,
        is_adult,
        is_hispanic,
        race,
        count(*) as people
    from main.persons
    where run_id = {{ run_id }} and replicate = {{ replicate }}
    group by all
)

select
    geoid::bigint as geoid,
    case when in_group_quarters then coalesce(list_position({{ gq_types }}, gq_type), 8) else 0 end as quarters,
    is_adult::integer as adult,
    is_hispanic::integer as hispanic,
    list_position({{ races }}, race) - 1 as race,
    people
from counted
order by all
