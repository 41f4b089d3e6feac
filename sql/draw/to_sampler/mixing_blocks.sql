-- Grain: one block of a random sample of those that a chain solved in replicate 1. Key: block_id.
-- The few giant blocks are passed over, as each would cost as much as the rest.
select
    blocks.block_id,
    blocks.geoid_number,
    blocks.units
from draw.outcomes as outcomes
inner join reconcile.blocks as blocks on outcomes.block_id = blocks.block_id
where outcomes.replicate = 1 and outcomes.method = 'chain' and outcomes.status = 'exact'
order by blocks.units > 2000, hash(blocks.geoid, {{ seed }}::bigint), blocks.geoid
limit {{ most }}
