-- Grain: one relationship and age, in order, with the flags that such a member gives their household.
select
    {% for name, member in flags.items() %}
        {{ member }} as {{ name }},
    {% endfor %}
    age
from unnest({{ relationships }}) with ordinality as relationships (relationship, position)
cross join range(256) as ages (age)
order by position, age
