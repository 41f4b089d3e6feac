-- Grain: one shown household in the replicate at hand. Key: geoid, household_id.
-- No count of a household's members reaches 128, so 7 bits hold each.
select
    geoid::bigint as geoid,
    household_id,
    size * 128 + adults as swap_key,
    hispanic::bigint
    {% for race in races %}
        + ({{ race }}::bigint << {{ 7 * loop.index }})
    {% endfor %}
        as profile
from main.households
where run_id = getvariable('run_id') and replicate = getvariable('replicate')
order by geoid, household_id
