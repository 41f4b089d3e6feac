-- Grain: one real or edited PUMS unit that one run placed. Key: run_id, donor_id.
create table run_store.donors (
    run_id integer not null,
    donor_id integer not null,
    type_id bigint not null
)
