-- Grain: one donor of the layer, described from its persons. Key: donor_id.
with counted as (
    select
        persons.donor_id,
        min(persons.weight) as weight,
        bool_or(persons.in_group_quarters) as in_group_quarters,
        min(persons.kind) filter (where persons.person_number = 1) as first_kind,
        bool_or(list_contains({{ relatives }}, persons.relationship)) as is_family,
        bool_or(kinds.is_senior) as has_senior,
        bool_or(not kinds.is_adult) as has_child,
        count(*)::integer as size,
        count_if(kinds.is_adult)::integer as adults,
        {% for race in races %}
            count_if(kinds.race = '{{ race }}')::integer as {{ race }},
        {% endfor %}
        count_if(kinds.is_hispanic)::integer as hispanic,
        min(kinds.race) != max(kinds.race) as is_multiracial,
        list_sort(coalesce(list(persons.kind) filter (where persons.person_number > 1), [])) as members
    from {{ layer }}.donor_persons as persons
    inner join encoded.kinds as kinds on persons.kind = kinds.kind
    group by persons.donor_id
)

select
    counted.*,
    forms.form,
    forms.householder_race,
    forms.householder_hispanic
from counted
left join encoded.forms as forms
    on
        counted.first_kind = forms.first_kind
        and counted.in_group_quarters = forms.in_group_quarters
        and counted.is_family = forms.is_family
        and counted.has_senior = forms.has_senior
        and counted.has_child = coalesce(forms.has_child, counted.has_child)
        and least(counted.size, 7) = forms.size
