-- Grain: one run, with the options that decide its rows. Key: run_id.
create table run_store.options (
    run_id integer not null,
    seed bigint not null,
    replicates integer not null,
    counties varchar[] not null,
    effort double not null,
    method varchar not null,
    top_n integer,
    k integer,
    steps bigint,
    fallback varchar not null,
    smoothing double,
    multiracial_boost double not null,
    matched_tables varchar[] not null,
    skip_bad_blocks boolean not null,
    borrow_pums boolean not null default false,
    ignored_tables varchar[] not null default [],
    held_out_tables varchar[] not null default []
)
