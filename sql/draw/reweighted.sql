-- Grain: one household type of the PUMS, with its probability after reweighting. Key: type_id.
-- That is its share of the PUMS times (p + λ) / (q + λ), where p and q are the shares that its profile (the paper's
-- nine reported counts) has in the PUMS and in the first pass. The view reweighted_distribution shows the same.
with types as (
    select
        type_id,
        weight,
        is_multiracial,
        [{{ races | join(", ") }}, hispanic, adults] as profile
    from draw.first_pass_types
    where not in_group_quarters
),

drawn as (
    select
        types.profile,
        sum(totals.households) as households
    from draw.first_pass_totals as totals
    inner join types on totals.type_id = types.type_id
    group by types.profile
),

shares as (
    select
        types.type_id,
        types.is_multiracial,
        types.weight::double / (sum(types.weight) over ())::double as probability,
        (sum(types.weight) over (partition by types.profile))::double / (sum(types.weight) over ())::double as p,
        coalesce(drawn.households, 0) / (select sum(everyone.households) from drawn as everyone) as q
    from types
    left join drawn on types.profile = drawn.profile
    where types.weight > 0
),

scaled as (
    select
        type_id,
        probability
        * coalesce((p + '{{ smoothing }}'::double) / (q + '{{ smoothing }}'::double), 1)
        * if(is_multiracial, '{{ boost }}'::double, 1) as weight
    from shares
)

select
    type_id,
    -- Summed in a fixed order, since the last bit of a weight can change a draw.
    weight / (select sum(every.weight order by every.type_id) from scaled as every) as probability
from scaled
