-- Grain: one type that one block holds, in the replicate at hand. Key: block_id, type_id.
select
    placements.block_id,
    donors.type_id,
    count(*)::integer as units
from fitted.placements as placements
left join solved.donors as donors on placements.donor_id = donors.donor_id
where placements.replicate = getvariable('replicate')
group by all
