-- Grain: one county that one published run covers. Key: run_id, county.
create table run_store.counties (
    run_id integer not null,
    state varchar not null,
    county varchar not null
)
