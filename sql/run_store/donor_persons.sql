-- Grain: one person of a donor. Key: run_id, donor_id, person_number.
create table run_store.donor_persons (
    run_id integer not null,
    donor_id integer not null,
    person_number integer not null,
    in_group_quarters boolean not null,
    race varchar not null,
    is_hispanic boolean not null,
    age integer not null,
    sex varchar not null,
    relationship varchar not null
)
