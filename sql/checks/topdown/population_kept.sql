-- Grain: one area whose total population TopDown should have kept but changed, in the given replicate.
-- The area is the state if the run covers all of it, and otherwise the county.
with people as (
    select
        geoid,
        population as before,
        0 as after
    from main.blocks
    where run_id = {{ run_id }} and status != 'skipped'
    union all
    select
        geoid,
        0 as before,
        1 as after
    from main.protected_persons
    where
        protection = {{ literal(protection) }}
        and run_id = {{ run_id }}
        and replicate = {{ replicate }}
)

select
    {{ geoid_prefix("geoid", "state" if is_whole_state else "county") }} as place,
    concat('replicate ', {{ replicate }}, ': ', sum(before), ' people became ', sum(after)) as detail
from people
group by place
having sum(before) != sum(after)
