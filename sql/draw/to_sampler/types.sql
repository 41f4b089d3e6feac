-- Grain: one row of the sampler's matrix of types, in order.
select
    weights.weight,
    types.in_group_quarters
from draw.weights as weights
inner join encode.types as types on weights.type_id = types.type_id
order by weights.type_row
