-- Grain: one block whose tables pass every identity, yet that no households add up to.
select
    blocks.geoid as place,
    'no households at all add up to its tables' as detail
from solved.outcomes as outcomes
inner join encoded.blocks as blocks on outcomes.block_id = blocks.block_id
where outcomes.status = 'impossible' and outcomes.replicate = 1
