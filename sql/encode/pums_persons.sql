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
    categories.person_category,
    persons.tenure,
    persons.pums_state,
    persons.pums_serial,
    persons.pums_person
from load.pums_persons as persons
inner join encode.person_categories as categories
    on
        persons.race = categories.race
        and persons.is_hispanic = categories.is_hispanic
        and persons.age between categories.least_age and categories.most_age
