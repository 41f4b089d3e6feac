-- Grain: one block with a negative or missing count.
select
    counts.geoid as place,
    'has a negative or missing count' as detail
from load.counts as counts
where not coalesce(
    true
    {% for cell in cells %}
        and {{ cell.sql }} >= 0
    {% endfor %},
    false
)
