-- Grain: one chain, at one γ or k, on one block of a run's mixing study.
create table run_store.mixing_chains (
    run_id integer not null,
    geoid varchar not null,
    chain varchar not null,
    gamma double,
    k bigint,
    status varchar not null,
    states bigint,
    components bigint,
    widest_move bigint,
    lambda_2 double,
    relaxation_time double,
    precise boolean,
    solution_density double,
    lower_bound double,
    upper_bound double,
    hybrid_bound double,
    seconds_per_step double
)
