-- Grain: one person category, in order, with the row of the sampler's matrix that it has in group quarters.
select min(weights.type_row) as type_row
from encode.described_donors as described
inner join encode.donors as donors on described.donor_id = donors.donor_id
inner join draw.weights as weights on donors.type_id = weights.type_id
where described.in_group_quarters
group by described.first_category
order by described.first_category
