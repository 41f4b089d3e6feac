-- Grain: one combination of the attributes that a partition's conditions name, in order, with its cell or 0.
with combinations as (
    select
        {{ derived_columns(attributes) }}
        *
    from range(1)
    {% for name, values in attributes.items() %}
        cross join unnest([{{ values }}]) with ordinality as {{ name }}_values ({{ name }}, {{ name }}_position)
    {% endfor %}
)

select
    {% for name in attributes %}
        {{ name }},
    {% endfor %}
    coalesce({{ cell_number(partition) }}, 0) as cell
from combinations
order by
    {% for name in attributes %}
        {{ name }}_position,
    {% endfor %}
    cell
