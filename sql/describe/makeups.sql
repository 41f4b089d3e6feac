-- Grain: one makeup (a form and the kinds of its further members) among the layer's donors. Key: form, members.
-- A type_id is 48 bits of a digest of the named counts: the same in every run, and exact in a spreadsheet.
with makeups as (
    select distinct
        form,
        first_kind,
        members,
        -- The paper's counts decide all the columns of a type. Other tables may not, so those go in too.
        if({{ is_papers }}, '', concat_ws(
            ' ', householder_race, householder_hispanic, is_family, if(in_group_quarters, -1, adults), hispanic,
            {{ races | join(", ") }}
        )) as description
    from {{ layer }}.donors
),

people as (
    select
        form,
        members,
        true as is_first,
        first_kind as kind
    from makeups
    union all
    select
        form,
        members,
        false as is_first,
        unnest(members) as kind
    from makeups
),

counts as (
    select
        people.form,
        people.members,
        contributions.dimension,
        count(*)::integer as amount
    from people
    inner join encoded.contributions as contributions
        on
            people.form = contributions.form
            and people.kind = contributions.kind
            and people.is_first = contributions.is_first
    group by all
)

select
    (row_number() over (order by counts.form, counts.members) - 1)::integer as makeup,
    counts.form,
    counts.members,
    ('0x' || left(md5(
        string_agg(controls.name || '=' || counts.amount order by controls.name) || min(makeups.description)
    ), 12))::bigint as type_id,
    list(counts.dimension order by counts.dimension) as dimensions,
    list(counts.amount order by counts.dimension) as amounts
from counts
inner join makeups on counts.form = makeups.form and counts.members = makeups.members
inner join encoded.controls as controls on counts.dimension = controls.dimension
group by counts.form, counts.members
