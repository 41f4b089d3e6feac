-- Grain: one cell that one block misses, in one replicate. Key: run_id, replicate, cell, block_id.
create table run_store.table_misses (
    run_id integer not null,
    replicate integer not null,
    cell integer not null,
    block_id integer not null,
    published integer not null,
    drawn integer not null
)
