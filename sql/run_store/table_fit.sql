-- Grain: one table of a run's inputs, in one replicate. Key: run_id, replicate, table_name, level.
create table run_store.table_fit (
    run_id integer not null,
    replicate integer not null,
    position integer not null,
    table_name varchar not null,
    title varchar,
    level varchar not null,
    usage varchar not null,
    reason varchar,
    published bigint,
    misplaced double,
    areas_exact double
)
