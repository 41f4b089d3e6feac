-- Grain: one row, on the wanted blocks that had to do without a margin of a further table.
select
    count(distinct blocks.geoid) as blocks,
    min(blocks.geoid) as example,
    list(distinct moved.dimension) as dimensions
from draw.moved_targets as moved
inner join encode.controls as controls on moved.dimension = controls.dimension
inner join reconcile.blocks as blocks on moved.block_id = blocks.block_id
where blocks.is_wanted and not controls.is_inferred
