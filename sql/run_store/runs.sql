-- Grain: one run, published or failed. Key: run_id.
create table run_store.runs (
    run_id integer not null,
    state varchar,
    status varchar not null,
    error varchar,
    version varchar not null,
    inputs struct(role varchar, name varchar, sha256 varchar)[] not null,
    fingerprint varchar not null,
    notes varchar[] not null,
    stage_seconds map (varchar, double) not null,
    started_at timestamp not null,
    finished_at timestamp not null,
    product varchar default 'sf1',
    year integer default 2010,
    matched varchar[],
    left_free varchar[]
)
