-- Grain: one household type in one replicate of one pass, in exact blocks or in the others.
create table run_store.draws (
    run_id integer not null,
    is_first_pass boolean not null,
    replicate integer not null,
    type_id bigint not null,
    in_exact_block boolean not null,
    households bigint not null,
    block_shares double not null
)
