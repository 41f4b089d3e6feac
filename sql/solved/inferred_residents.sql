-- Where the published counts rule out an inferred number in group quarters, the sampler has moved it.
update encoded.blocks as blocks set group_quarters = drawn.residents
from (
    select
        placements.block_id,
        count_if(donors.in_group_quarters) as residents
    from solved.placements as placements
    inner join solved.donors as donors on placements.donor_id = donors.donor_id
    where placements.replicate = 1
    group by placements.block_id
) as drawn
where blocks.block_id = drawn.block_id and blocks.group_quarters != drawn.residents
