-- Grain: one type of the PUMS, or of a household edited in the draw or in a first pass. Key: type_id.
select
    0 as run_id,
    *
from draw.types
{% if is_reweighted %}
    union all
    select
        0 as run_id,
        earlier.*
    from draw.first_pass_types as earlier
    anti join draw.types as types on earlier.type_id = types.type_id
{% endif %}
