-- Grain: one household type of a run, whether it occurs in the PUMS or only as an edited household.
-- Key: run_id, type_id.
select
    types.run_id,
    types.type_id,
    types.householder_race,
    types.householder_hispanic,
    types.is_family,
    types.size,
    types.adults,
    {% for race in races %}
        types.{{ race }},
    {% endfor %}
    types.hispanic,
    types.is_multiracial,
    types.weight > 0 as in_pums,
    types.weight::double / (sum(types.weight) over (partition by types.run_id))::double as probability
from run_store.types as types
semi join {{ counties }} as counties on types.run_id = counties.run_id
where not types.in_group_quarters
