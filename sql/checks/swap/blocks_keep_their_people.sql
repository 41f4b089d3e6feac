-- Grain: one block of the given replicate where swapping changed the number of people, of adults or of people in
-- group quarters, or changed which person ids belong to which household.
{% set sides = {"before": "main.persons", "after": "main.protected_persons"} %}
with
{% for side, relation in sides.items() %}
    {{ side }}_swap as (
        select
            geoid,
            count(*) as people,
            count_if(is_adult) as adults,
            count_if(in_group_quarters) as residents,
            sum(hash(person_id, household_id)) as ids
        from {{ relation }}
        where
            run_id = {{ run_id }} and replicate = {{ replicate }}
            {% if side == "after" %}and protection = {{ literal(protection) }}{% endif %}
        group by geoid
    ){{ "," if not loop.last }}
{% endfor %}

select
    geoid as place,
    concat('replicate ', {{ replicate }}, ': ', before_swap, ' became ', after_swap) as detail
from before_swap
full join after_swap using (geoid)
where before_swap is distinct from after_swap
