-- Grain: one cell's published count in one tract, for the tables that the report plots. Key: run_id, cell, tract.
create table run_store.tract_cells (
    run_id integer not null,
    cell integer not null,
    tract varchar not null,
    published integer not null
)
