-- Grain: one block of a random sample, with its number of solutions. Key: run_id, geoid.
create table run_store.solution_counts (
    run_id integer not null,
    geoid varchar not null,
    households bigint not null,
    solutions bigint not null,
    censored boolean not null
)
