-- Grain: one check of one stage of one run. Key: run_id, stage, name.
create table run_store.checks (
    run_id integer not null,
    stage varchar not null,
    name varchar not null,
    severity varchar not null,
    passed boolean not null,
    observed double,
    expected varchar not null,
    detail varchar
)
