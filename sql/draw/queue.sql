-- Grain: one block to be drawn, and its batch. Key: block_id.
select
    block_id,
    geoid_number,
    -- A block costs about as much as two more households.
    (sum(units + 2) over (order by block_id) // {{ batch_size }})::integer as batch
from reconcile.blocks
where population > 0 and not is_contradictory and (is_wanted or {{ is_first_pass }})
order by block_id
