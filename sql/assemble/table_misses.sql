-- Grain: one cell of the given partition that one block misses, in one of the given replicates.
-- Key: replicate, cell, block_id. Skipped blocks are not scored.
with signed as (
    select
        replicate,
        block_id,
        {{ cell_number(partition) }} as cell,
        0 as published,
        1 as drawn
    from assemble.members
    union all
    select
        replicates.replicate::integer as replicate,
        cells.block_id,
        cells.cell,
        cells.amount as published,
        0 as drawn
    from load.published_cells as cells
    cross join range({{ first_replicate }}, {{ last_replicate }} + 1) as replicates (replicate)
    where cells.cell between {{ partition.cells[0].number }} and {{ partition.cells[-1].number }}
),

missed as (
    select
        replicate,
        cell,
        block_id,
        sum(published)::integer as published,
        sum(drawn)::integer as drawn
    from signed
    where cell is not null
    group by replicate, cell, block_id
    having sum(published - drawn) != 0
)

select
    0 as run_id,
    missed.*
from missed
anti join assemble.blocks as blocks on missed.block_id = blocks.block_id and blocks.status = 'skipped'
order by missed.replicate, missed.cell, missed.block_id
