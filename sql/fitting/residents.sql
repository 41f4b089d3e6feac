-- Grain: one kind of person, with the row of the sampler's matrix that it has in group quarters. Key: kind.
select
    kinds.pool,
    kinds.band,
    kinds.least_age,
    min(weights.type_row) as type_row
from encoded.pooled_kinds as kinds
inner join encoded.donors as donors on kinds.kind = donors.first_kind and donors.in_group_quarters
inner join encoded.typed_donors as typed on donors.donor_id = typed.donor_id
inner join encoded.weights as weights on typed.type_id = weights.type_id
group by kinds.kind, kinds.pool, kinds.band, kinds.least_age
order by kinds.kind
