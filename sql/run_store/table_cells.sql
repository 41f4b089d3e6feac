-- Grain: one of the finest cells of a table that a run scored. Key: run_id, cell.
create table run_store.table_cells (
    run_id integer not null,
    cell integer not null,
    table_name varchar not null,
    name varchar not null
)
