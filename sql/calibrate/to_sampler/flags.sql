-- Grain: one relationship and age, in order, with the flags that such a member gives their household.
select
    {% for name, member in flags.items() %}
        {{ member }} as {{ name }},
    {% endfor %}
    ages.age  -- noqa: RF03
from unnest({{ relationships }}) with ordinality as relationships (relationship, position)
cross join range(256) as ages (age)
order by relationships.position, ages.age
