-- Grain: as reconcile.blocks, with the number in group quarters that the draw was to meet.
-- Where the published counts ruled out an inferred number, the sampler says which number it took instead.
select blocks.* replace (coalesce(outcomes.moved_group_quarters, blocks.group_quarters) as group_quarters)
from reconcile.blocks as blocks
left join draw.outcomes as outcomes on blocks.block_id = outcomes.block_id and outcomes.replicate = 1
