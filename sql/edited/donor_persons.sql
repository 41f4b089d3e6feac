-- Grain: one person of a household from outside the PUMS. Key: donor_id, person_number.
with pools as (
    select
        is_first,
        band,
        count(*) as size
    from edited.stand_ins
    group by all
),

picked as (
    select
        pairings.*,
        (hash(pairings.source_id, pairings.kind, pairings.place) % pools.size)::bigint as stand_in
    from edited.pairings as pairings
    left join pools on pairings.is_first = pools.is_first and pairings.band = pools.band
),

people as (
    select
        picked.donor_id,
        picked.kind,
        forms.is_family,
        (row_number() over (
            partition by picked.donor_id order by not picked.is_first, picked.person_number nulls last, picked.place
        ))::integer as person_number,
        coalesce(kept.relationship, stand_ins.relationship, 'other_relative') as relationship,
        coalesce(kept.sex, stand_ins.sex, if(picked.place % 2 = 0, 'female', 'male')) as sex,
        coalesce(kept.age, stand_ins.age, [17, 40, 75][picked.band + 1])::smallint as age,
        kept.pums_person,
        coalesce(kept.kind = picked.kind and kept.pums_person is not null, false) as as_in_pums
    from picked
    inner join edited.edits as edits on picked.donor_id = edits.donor_id
    inner join encoded.forms as forms on edits.form = forms.form
    left join encoded.donor_persons as kept
        on picked.source_id = kept.donor_id and picked.person_number = kept.person_number
    left join edited.stand_ins as stand_ins
        on picked.is_first = stand_ins.is_first and picked.band = stand_ins.band and picked.stand_in = stand_ins.nth
),

marked as (
    select
        *,
        person_number > 1 and list_contains({{ relatives }}, relationship) as is_relative,
        first(age) over home - age as years_younger,
        first(pums_person) over home is null and first(sex) over home = sex as shares_sex_of_stand_in
    from people
    window home as (partition by donor_id order by person_number)
)

select
    donor_id,
    person_number,
    0::decimal(18, 6) as weight,
    false as in_group_quarters,
    -- A household is a family exactly when the householder has a relative in it.
    case
        when person_number = 1 then 'householder'
        when is_relative and not is_family then 'other_nonrelative'
        when
            person_number = 2 and is_family and not bool_or(is_relative) over (partition by donor_id)
            then 'other_relative'
        -- An edit can bring together ages that rule a relationship out.
        when
            (relationship = 'child' and years_younger < 14)
            or (relationship = 'grandchild' and years_younger < 28)
            or (relationship = 'parent' and years_younger > -14)
            or (relationship = 'spouse' and (age + years_younger < 15 or shares_sex_of_stand_in))
            then 'other_relative'
        when relationship = 'unmarried_partner' and shares_sex_of_stand_in then 'housemate'
        else relationship
    end as relationship,
    sex,
    age,
    kind,
    pums_person,
    as_in_pums
from marked
