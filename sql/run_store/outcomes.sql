-- Grain: one drawn block in one replicate of one run. Key: run_id, replicate, block_id.
create table run_store.outcomes (
    run_id integer not null,
    replicate integer not null,
    block_id integer not null,
    status varchar not null,
    accuracy integer not null,
    method varchar not null,
    search_cut_short boolean not null
)
