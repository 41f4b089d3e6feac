-- Grain: as draw/type_totals.sql, for every replicate and for any first pass.
select
    0 as run_id,
    *
from assemble.type_totals
{% if is_reweighted %}
    union all
    select
        0 as run_id,
        *
    from draw.first_pass_totals
{% endif %}
