-- Grain: one type of one run. Key: run_id, type_id. A type from outside the PUMS has weight 0.
create table run_store.types (
    run_id integer not null,
    type_id bigint not null,
    in_group_quarters boolean not null,
    householder_race varchar not null,
    householder_hispanic boolean not null,
    is_family boolean not null,
    size integer not null,
    adults integer,
    white integer not null,
    black integer not null,
    aian integer not null,
    asian integer not null,
    nhpi integer not null,
    other integer not null,
    two_or_more integer not null,
    hispanic integer not null,
    is_multiracial boolean not null,
    dimensions integer[] not null,
    amounts integer[] not null,
    weight decimal(38, 6) not null
)
