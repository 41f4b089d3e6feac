-- Grain: one block of the given replicate where swapping changed the number of households, or the size or number of
-- adults of any household.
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
