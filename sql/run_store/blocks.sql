-- Grain: one block of one run. Key: run_id, block_id.
create table run_store.blocks (
    run_id integer not null,
    block_id integer not null,
    geoid varchar not null,
    state varchar not null,
    county varchar not null,
    population integer not null,
    households integer,
    group_quarters integer not null,
    status varchar not null,
    method varchar,
    search_cut_short boolean not null,
    skip_reason varchar,
    name varchar,
    county_name varchar,
    state_name varchar,
    county_subdivision varchar,
    latitude double,
    longitude double,
    vacant_units integer,
    year integer not null default 2010
)
