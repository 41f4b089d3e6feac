-- Grain: one state, or county where TopDown starts from counties, whose population changed in the replicate at hand.
with people as (
    select
        geoid,
        population as before,
        0 as after
    from main.blocks
    where run_id = getvariable('run_id') and status != 'skipped'
    union all
    select
        geoid,
        0 as before,
        1 as after
    from main.protected_persons
    where
        protection = getvariable('protection')
        and run_id = getvariable('run_id')
        and replicate = getvariable('replicate')
)

select
    left(geoid, if(getvariable('is_whole_state'), 2, 5)) as place,
    concat('replicate ', getvariable('replicate'), ': ', sum(before), ' people became ', sum(after)) as detail
from people
group by place
having sum(before) != sum(after)
