-- Grain: one housing count that a block does not meet, in every replicate alike. Key: run_id, block_id, control.
create table run_store.departures (
    run_id integer not null,
    block_id integer not null,
    control varchar not null,
    published integer not null,
    drawn integer not null,
    reason varchar not null
)
