-- Grain: one drawn block in one replicate. Key: run_id, geoid, replicate.
select
    blocks.run_id,
    blocks.geoid,
    blocks.state,
    blocks.county,
    outcomes.replicate,
    outcomes.status,
    outcomes.accuracy,
    outcomes.method
from run_store.outcomes as outcomes
inner join {{ blocks }} as blocks on outcomes.run_id = blocks.run_id and outcomes.block_id = blocks.block_id
