-- Grain: one block that no households can fill. Key: block_id.
-- Only the first 50, since finding the counts that conflict takes up to a second for each.
select
    queue.block_id,
    queue.geoid_number,
    queue.block_id in (select quarters.block_id from encode.quarters_targets as quarters) as has_quarters_table
from draw.queue as queue
semi join draw.outcomes as outcomes on queue.block_id = outcomes.block_id and outcomes.status = 'impossible'
order by queue.block_id
limit 50
