-- Grain: one of the first blocks that no households fill. Naming a conflict takes up to a second. Key: block_id.
select
    queue.block_id,
    queue.label
from encoded.queue as queue
semi join solved.outcomes as outcomes on queue.block_id = outcomes.block_id and outcomes.status = 'impossible'
order by queue.block_id
limit 50
