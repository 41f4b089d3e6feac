-- Grain: one type, with its weight in this draw and its row in the sampler's matrix. Key: type_id.
with inferred_children as (
    select donors.type_id
    from encode.donors as donors
    where donors.in_group_quarters and (select bool_or(controls.is_inferred) from encode.controls as controls)
    group by donors.type_id
    having max(donors.adults) = 0
),

raw_weights as (
    select
        types.type_id,
        types.in_group_quarters,
        case
            -- Group quarters that are only inferred take children only where the households cannot.
            when inferred_children.type_id is not null then types.weight::double / 10000
            when types.in_group_quarters then types.weight
            {% if is_reweighted %}
                else reweighted.probability
            {% else %}
                else types.weight * if(types.is_multiracial, '{{ boost }}'::double, 1)
            {% endif %}
        end::double as weight
    from encode.types as types
    left join inferred_children on types.type_id = inferred_children.type_id
    {% if is_reweighted %}
        left join draw.reweighted as reweighted on types.type_id = reweighted.type_id  -- noqa: ST11
    {% endif %}
),

totals as (
    select
        in_group_quarters,
        sum(weight order by type_id) as weight
    from raw_weights
    group by in_group_quarters
)

select
    (row_number() over (order by raw_weights.type_id) - 1)::integer as type_row,
    raw_weights.type_id,
    -- Coarsening can leave the number of households free, and then their weights must add up to 1 by themselves.
    raw_weights.weight / totals.weight * if(raw_weights.in_group_quarters, 1e-6, 1) as weight
from raw_weights
inner join totals on raw_weights.in_group_quarters = totals.in_group_quarters
order by type_row
