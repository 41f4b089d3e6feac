-- Grain: one table of the inputs, in one replicate. Key: replicate, table_name.
with scored_blocks as (
    select
        block_id,
        population
    from assemble.blocks
    where status != 'skipped'
),

universes as (
    select
        cells.table_name,
        sum(published.amount) as published
    from load.published_cells as published
    inner join assemble.table_cells as cells on published.cell = cells.cell
    semi join scored_blocks on published.block_id = scored_blocks.block_id
    group by cells.table_name
),

by_block as (
    select
        misses.replicate,
        cells.table_name,
        misses.block_id,
        sum(abs(misses.drawn - misses.published)) as distance
    from assemble.table_misses as misses
    inner join assemble.table_cells as cells on misses.cell = cells.cell
    group by all
),

missed as (
    select
        by_block.replicate,
        by_block.table_name,
        sum(by_block.distance) as distance,
        count(*) as blocks,
        -- In 2020, a block without people can still have published households.
        count_if(scored_blocks.population = 0) as empty_blocks
    from by_block
    inner join scored_blocks on by_block.block_id = scored_blocks.block_id
    group by all
),

fit as (
    select
        uses.*,
        replicates.replicate::integer as replicate,
        coalesce(universes.published, 0) as published,
        coalesce(missed.distance, 0) as distance,
        coalesce(missed.blocks, 0) as missed_blocks,
        (select count_if(lived_in.population > 0) from scored_blocks as lived_in)
        + coalesce(missed.empty_blocks, 0) as blocks,
        uses.table_name in (select ever.table_name from missed as ever) as is_ever_missed
    from assemble.table_uses as uses
    cross join range(1, {{ replicates }} + 1) as replicates (replicate)
    left join universes on uses.table_name = universes.table_name
    left join missed on uses.table_name = missed.table_name and replicates.replicate = missed.replicate
)

select
    0 as run_id,
    replicate,
    position,
    table_name,
    title,
    'block' as level,
    -- A table that follows from the controls and quotas is exact unless some of those had to give way.
    case
        when reason_if_missed is null or is_promised then usage
        else if(is_ever_missed, 'calibrated', 'exact')
    end as usage,
    coalesce(if(is_ever_missed, reason_if_missed, null), reason) as reason,
    if(usage = 'unused', null, published)::bigint as published,
    if(usage = 'unused', null, distance / 2 / greatest(published, 1)) as misplaced,
    if(usage = 'unused', null, 1 - missed_blocks / greatest(blocks, 1)) as areas_exact
from fit
order by replicate, position
