-- Grain: one block sampled for a run's mixing study. Key: run_id, geoid.
create table run_store.mixing_blocks (
    run_id integer not null,
    geoid varchar not null,
    selection varchar not null,
    households bigint not null,
    solutions bigint not null,
    fitting_types bigint not null,
    start_probability double not null
)
