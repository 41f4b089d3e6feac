-- Grain: one person of an edited household, and the person of its donor whose age and sex they keep, if any.
-- People of the same kind pair first, then those of the same age band. Householders pair only with each other.
with wanted_kinds as (
    select
        edits.donor_id,
        edits.source_id,
        unnest(list_prepend(forms.first_kind, edits.members)) as kind,
        unnest(range(len(edits.members) + 1)) as place
    from edited.edits as edits
    inner join encoded.forms as forms on edits.form = forms.form
),

wanted as (
    select
        wanted_kinds.*,
        kinds.band,
        wanted_kinds.place = 0 as is_first,
        row_number() over (
            partition by wanted_kinds.donor_id, wanted_kinds.place = 0, kinds.kind order by wanted_kinds.place
        ) as nth
    from wanted_kinds
    inner join encoded.kinds as kinds on wanted_kinds.kind = kinds.kind
),

given as (
    select
        edits.donor_id,
        persons.person_number,
        kinds.kind,
        kinds.band,
        persons.person_number = 1 as is_first,
        row_number() over (
            partition by edits.donor_id, persons.person_number = 1, kinds.kind order by persons.person_number
        ) as nth
    from edited.edits as edits
    inner join encoded.donor_persons as persons on edits.source_id = persons.donor_id
    inner join encoded.kinds as kinds on persons.kind = kinds.kind
),

unchanged as (
    select
        wanted.*,
        given.person_number
    from wanted
    inner join given using (donor_id, is_first, kind, nth)
),

still_wanted as (
    select
        wanted.* exclude (nth),
        row_number() over (partition by donor_id, is_first, band order by place) as nth
    from wanted
    anti join unchanged using (donor_id, place)
),

still_given as (
    select
        given.* exclude (nth),
        row_number() over (partition by donor_id, is_first, band order by person_number) as nth
    from given
    anti join unchanged using (donor_id, person_number)
)

select * from unchanged
union all by name
select
    still_wanted.*,
    still_given.person_number
from still_wanted
left join still_given using (donor_id, is_first, band, nth)
