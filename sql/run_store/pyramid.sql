-- Grain: one sex and age band of one run's matched tables of sex by age. Key: run_id, sex, least_age.
create table run_store.pyramid (
    run_id integer not null,
    sex varchar not null,
    least_age integer not null,
    most_age integer not null,
    published bigint not null,
    drawn bigint not null
)
