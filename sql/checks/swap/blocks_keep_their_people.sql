-- Grain: one block whose people, adults, residents of group quarters or ids a swap changed, in the replicate at hand.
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
            run_id = getvariable('run_id') and replicate = getvariable('replicate')
            {% if side == "after" %}and protection = getvariable('protection'){% endif %}
        group by geoid
    ){{ "," if not loop.last }}
{% endfor %}

select
    geoid as place,
    concat('replicate ', getvariable('replicate'), ': ', before_swap, ' became ', after_swap) as detail
from before_swap
full join after_swap using (geoid)
where before_swap is distinct from after_swap
