-- Grain: one household of the given run and replicate. Key: geoid, household_id.
-- Only households with the same swap_key (size and adults) may be swapped. The profile is the household's counts of
-- members by Hispanic origin and race. No count reaches 128, so both are packed into integers at 7 bits a count.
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
where run_id = {{ run_id }} and replicate = {{ replicate }}
order by geoid, household_id
