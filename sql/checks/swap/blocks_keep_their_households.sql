-- Grain: one block where a swap changed some household's size or adults, or their number, in the replicate at hand.
{% set sides = {"before": "main.households", "after": "main.protected_households"} %}
with
{% for side, relation in sides.items() %}
    {{ side }}_swap as (
        select
            geoid,
            count(*) as households,
            sum(hash([household_id, size, adults])) as sizes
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
