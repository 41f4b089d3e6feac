-- Grain: one non-zero entry of the sampler's matrix of types.
select
    weights.type_row,
    unnest(types.dimensions) as dimension,
    unnest(types.amounts) as amount
from encode.types as types
inner join draw.weights as weights on types.type_id = weights.type_id
