-- Grain: one block to be drawn in this pass, and its batch. Key: block_id.
select
    block_id,
    geoid::bigint as label,
    -- A block costs about as much as two more households.
    (sum(units + 2) over (order by block_id) // getvariable('batch_size'))::integer as batch
from encoded.blocks
where population > 0 and not is_contradictory and (is_wanted or getvariable('first_pass'))
order by block_id
