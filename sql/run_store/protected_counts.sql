-- Grain: one cell, with people, of one block's histogram after TopDown. Key: all but people.
create table run_store.protected_counts (
    run_id integer not null,
    protection varchar not null,
    replicate integer not null,
    block_id integer not null,
    in_group_quarters boolean not null,
    gq_type varchar,
    is_adult boolean not null,
    is_hispanic boolean not null,
    race varchar not null,
    people integer not null
)
