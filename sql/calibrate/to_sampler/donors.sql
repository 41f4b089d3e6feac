-- Grain: one donor, real or edited, with its weight in the draw. Key: donor_id.
-- Real donors have the same `alike` if they add the same to every control. An edited one is like no other.
with vectors as (
    select
        types.type_id,
        dense_rank() over (order by types.in_group_quarters, types.dimensions, types.amounts) as alike,
        weights.weight / types.weight::double as scale
    from encode.types as types
    inner join draw.weights as weights on types.type_id = weights.type_id
)

select
    coalesce(vectors.alike, -donors.donor_id) as alike,
    coalesce(donors.weight::double * vectors.scale, 0) as weight,
    donors.tenure
from draw.donors as donors
left join vectors on donors.type_id = vectors.type_id and donors.donor_id = donors.source_id
order by donors.donor_id
