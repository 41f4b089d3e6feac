-- Grain: one block whose tables pass every identity, yet that no households add up to.
select
    blocks.geoid as place,
    concat('no households at all add up to its tables', '. These counts conflict: ' || conflicts.counts) as detail
from draw.outcomes as outcomes
inner join reconcile.blocks as blocks on outcomes.block_id = blocks.block_id
left join draw.conflicts as conflicts on outcomes.block_id = conflicts.block_id
where outcomes.status = 'impossible' and outcomes.replicate = 1
