-- Grain: one person of an edited household. Key: donor_id, person_number.
with choices as (
    select
        is_first,
        age_group,
        count(*) as size
    from draw.edit_stand_ins
    group by all
),

picked as (
    select
        pairings.*,
        (hash(pairings.source_id, pairings.person_category, pairings.place) % choices.size)::bigint as stand_in
    from draw.edit_pairings as pairings
    left join choices on pairings.is_first = choices.is_first and pairings.age_group = choices.age_group
),

people as (
    select
        picked.donor_id,
        picked.person_category,
        households.is_family,
        (row_number() over (
            partition by picked.donor_id order by not picked.is_first, picked.person_number nulls last, picked.place
        ))::integer as person_number,
        coalesce(kept.relationship, stand_ins.relationship, 'other_relative') as relationship,
        coalesce(kept.sex, stand_ins.sex, if(picked.place % 2 = 0, 'female', 'male')) as sex,
        coalesce(kept.age, stand_ins.age, [17, 40, 75][picked.age_group + 1])::smallint as age,
        kept.pums_person,
        coalesce(kept.person_category = picked.person_category and kept.pums_person is not null, false) as as_in_pums
    from picked
    inner join draw.edits as edits on picked.donor_id = edits.donor_id
    inner join encode.household_categories as households on edits.household_category = households.household_category
    left join encode.donor_persons as kept
        on picked.source_id = kept.donor_id and picked.person_number = kept.person_number
    left join draw.edit_stand_ins as stand_ins
        on
            picked.is_first = stand_ins.is_first
            and picked.age_group = stand_ins.age_group
            and picked.stand_in = stand_ins.nth
),

marked as (
    select
        *,
        person_number > 1 and list_contains({{ relatives }}, relationship) as is_relative,
        first(age) over household - age as years_younger,
        first(pums_person) over household is null and first(sex) over household = sex as shares_sex_of_stand_in
    from people
    window household as (partition by donor_id order by person_number)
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
    person_category,
    pums_person,
    as_in_pums
from marked
