-- Grain: one person of a donor: a PUMS household or resident of group quarters. Key: donor_id, person_number.
-- Donors are numbered by their content, so that serial numbers and the order of rows change no draw.
-- Serial numbers only order those who are alike in all else.
with persons as (
    select * from encode.pums_persons
    union all by name
    select * from encode.invented_gq_persons
),

donors as (
    select
        unit,
        (row_number() over (
            -- The sum alone would put small households first.
            order by
                hash(sum(hash(person_number, relationship, sex, age, person_category))),
                min(weight),
                min(tenure),
                min(pums_state),
                min(pums_serial)
        ) - 1)::integer as donor_id
    from persons
    group by unit
)

select
    donors.donor_id,
    persons.* exclude (unit)
from persons
inner join donors on persons.unit = donors.unit
order by donors.donor_id, persons.person_number
