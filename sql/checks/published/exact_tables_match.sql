-- Grain: one block whose published rows, in the given replicate, miss a cell of a table that is promised exact.
select
    blocks.geoid as place,
    concat(
        'replicate ', {{ replicate }}, ': ', min(cells.name), ' is off by ',
        arg_min(misses.drawn - misses.published, cells.name)
    ) as detail
from assemble.table_misses as misses
inner join assemble.table_cells as cells on misses.cell = cells.cell
semi join assemble.table_uses as uses on cells.table_name = uses.table_name and uses.is_promised
inner join assemble.blocks as blocks on misses.block_id = blocks.block_id
where misses.replicate = {{ replicate }} and blocks.status != 'coarsened'
group by blocks.geoid
