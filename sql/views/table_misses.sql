-- Grain: one cell that one area misses, in one replicate. Key: run_id, replicate, table_name, area, cell.
select
    misses.run_id,
    misses.replicate,
    cells.table_name,
    'block' as level,
    blocks.geoid as area,
    cells.name as cell,
    misses.published,
    misses.published::double as target,
    misses.drawn,
    blocks.state,
    blocks.county
from run_store.table_misses as misses
inner join {{ blocks }} as blocks on misses.run_id = blocks.run_id and misses.block_id = blocks.block_id
inner join run_store.table_cells as cells on misses.run_id = cells.run_id and misses.cell = cells.cell
