-- Grain: one protection of one run, in the counties that then showed the run. Key: protection, run_id.
create table run_store.protections (
    run_id integer not null,
    protection varchar not null,
    method varchar not null,
    rate double,
    rho double,
    seed bigint not null,
    points_digest varchar,
    version varchar not null,
    counties varchar[] not null,
    starts_from varchar,
    finished_at timestamp not null
)
