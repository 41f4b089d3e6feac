-- Grain: one composition that some donor has. Key: household_category, members.
-- A composition is a household category and the person categories of everyone but the householder.
-- A type_id is 48 bits of a digest of the named counts, so it is the same in every run and exact in a spreadsheet.
with compositions as (
    select distinct
        household_category,
        first_category,
        members,
        -- The paper's counts decide every column of a type. Other tables may not, so the columns join the digest.
        if({{ is_papers }}, '', concat_ws(
            ' ', householder_race, householder_hispanic, is_family, if(in_group_quarters, -1, adults), hispanic,
            {{ races | join(", ") }}
        )) as description
    from {{ prefix }}described_donors
),

people as (
    select
        household_category,
        members,
        true as is_first,
        first_category as person_category
    from compositions
    union all
    select
        household_category,
        members,
        false as is_first,
        unnest(members) as person_category
    from compositions
),

counts as (
    select
        people.household_category,
        people.members,
        contributions.dimension,
        count(*)::integer as amount
    from people
    inner join encode.contributions as contributions
        on
            people.household_category = contributions.household_category
            and people.person_category = contributions.person_category
            and people.is_first = contributions.is_first
    group by all
)

select
    (row_number() over (order by counts.household_category, counts.members) - 1)::integer as composition,
    counts.household_category,
    counts.members,
    ('0x' || left(md5(
        string_agg(controls.name || '=' || counts.amount order by controls.name) || min(compositions.description)
    ), 12))::bigint as type_id,
    list(counts.dimension order by counts.dimension) as dimensions,
    list(counts.amount order by counts.dimension) as amounts
from counts
inner join compositions
    on counts.household_category = compositions.household_category and counts.members = compositions.members
inner join encode.controls as controls on counts.dimension = controls.dimension
group by counts.household_category, counts.members
