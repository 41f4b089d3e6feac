-- Grain: one cell's published count in one tract, for the tables that the report plots. Key: cell, tract.
-- Those are the held-out tables, and the four calibrated ones with the most misplaced.
with worst as (
    select table_name
    from assemble.table_fit
    where replicate = 1 and usage = 'calibrated' and misplaced > 0
    order by misplaced * published desc, position asc
    limit 4
),

plotted as (
    select cell
    from assemble.table_cells
    where
        table_name in (select worst.table_name from worst)
        or table_name in (
            select uses.table_name from assemble.table_uses as uses
            where uses.usage = 'held_out'
        )
)

select
    0 as run_id,
    published.cell,
    geography.tract_geoid as tract,
    sum(published.amount)::integer as published
from load.published_cells as published
semi join plotted on published.cell = plotted.cell
inner join load.geography as geography on published.block_id = geography.block_id
anti join assemble.blocks as blocks on published.block_id = blocks.block_id and blocks.status = 'skipped'
group by all
order by all
