-- Grain: one donor, with its type's row in the sampler's matrix. Key: donor_id.
select
    donors.donor_id,
    weights.type_row,
    donors.composition,
    donors.weight::double as weight
from encode.donors as donors
inner join draw.weights as weights on donors.type_id = weights.type_id
order by donors.donor_id
