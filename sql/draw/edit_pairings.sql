-- Grain: one person of an edited household, and the person of its donor whose age and sex they keep, if any.
-- People of the same category are paired first, and then those of the same age group.
-- A householder is paired only with the donor's householder.
with wanted_categories as (
    select
        edits.donor_id,
        edits.source_id,
        unnest(list_prepend(households.first_category, edits.members)) as person_category,
        unnest(range(len(edits.members) + 1)) as place
    from draw.edits as edits
    inner join encode.household_categories as households on edits.household_category = households.household_category
),

wanted as (
    select
        wanted_categories.*,
        categories.age_group,
        wanted_categories.place = 0 as is_first,
        row_number() over (
            partition by wanted_categories.donor_id, wanted_categories.place = 0, categories.person_category
            order by wanted_categories.place
        ) as nth
    from wanted_categories
    inner join encode.person_categories as categories on wanted_categories.person_category = categories.person_category
),

given as (
    select
        edits.donor_id,
        persons.person_number,
        categories.person_category,
        categories.age_group,
        persons.person_number = 1 as is_first,
        row_number() over (
            partition by edits.donor_id, persons.person_number = 1, categories.person_category
            order by persons.person_number
        ) as nth
    from draw.edits as edits
    inner join encode.donor_persons as persons on edits.source_id = persons.donor_id
    inner join encode.person_categories as categories on persons.person_category = categories.person_category
),

unchanged as (
    select
        wanted.*,
        given.person_number
    from wanted
    inner join given using (donor_id, is_first, person_category, nth)
),

still_wanted as (
    select
        wanted.* exclude (nth),
        row_number() over (partition by donor_id, is_first, age_group order by place) as nth
    from wanted
    anti join unchanged using (donor_id, place)
),

still_given as (
    select
        given.* exclude (nth),
        row_number() over (partition by donor_id, is_first, age_group order by person_number) as nth
    from given
    anti join unchanged using (donor_id, person_number)
)

select * from unchanged
union all by name
select
    still_wanted.*,
    still_given.person_number
from still_wanted
left join still_given using (donor_id, is_first, age_group, nth)
