-- Grain: one person of the PUMS. Key: unit, person_number (from 1, the householder first).
select
    persons.unit,
    (row_number() over (
        partition by persons.unit order by persons.relationship != 'householder', persons.person_number
    ))::integer as person_number,
    -- Sums of decimals do not depend on their order, so neither do the rows drawn.
    greatest(persons.weight, 0.000001)::decimal(18, 6) as weight,
    persons.in_group_quarters,
    persons.relationship,
    persons.sex,
    persons.age,
    kinds.kind,
    persons.tenure,
    persons.pums_state,
    persons.pums_serial,
    persons.pums_person
from raw.pums_persons as persons
inner join encoded.kinds as kinds
    on
        persons.race = kinds.race
        and persons.is_hispanic = kinds.is_hispanic
        and kinds.band = least((persons.age >= 18)::integer + (persons.age >= 65)::integer, {{ bands }} - 1)
