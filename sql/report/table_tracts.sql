-- Grain: one cell in one tract, of the tables that a run ($1) plots, in replicate 1. Key: table_name, cell, tract.
with missed as (
    select
        misses.cell,
        {{ geoid_prefix("blocks.geoid", "tract") }} as tract,
        sum(misses.drawn - misses.published) as excess
    from run_store.table_misses as misses
    inner join run_store.blocks as blocks on misses.run_id = blocks.run_id and misses.block_id = blocks.block_id
    where misses.run_id = $1 and misses.replicate = 1
    group by all
),

published as (
    select * from run_store.tract_cells
    where run_id = $1
),

cells as (
    select * from run_store.table_cells
    where run_id = $1
),

plotted as (
    select cells.table_name
    from cells
    semi join published on cells.cell = published.cell
)

select
    cells.table_name,
    coalesce(published.published, 0) as published,
    (coalesce(published.published, 0) + coalesce(missed.excess, 0))::integer as drawn
from published
full join missed on published.cell = missed.cell and published.tract = missed.tract
inner join cells on coalesce(published.cell, missed.cell) = cells.cell
semi join plotted on cells.table_name = plotted.table_name
order by all
