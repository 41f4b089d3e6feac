-- Grain: one dimension that one run matched. Key: run_id, dimension.
create table run_store.controls (
    run_id integer not null,
    dimension integer not null,
    name varchar not null,
    cells varchar not null,
    universe varchar not null,
    counted varchar not null,
    condition varchar not null
)
