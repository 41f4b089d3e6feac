-- Grain: one person of a stored donor, with all that a table may ask of them and of their household.
-- For a resident of group quarters, the householder's columns are their own. Key: donor_id, person_number.
with persons as (
    select
        donor_id,
        person_number,
        {{ as_enum("race", races) }} as race,
        is_hispanic,
        {{ as_enum("sex", sexes) }} as sex,
        age::smallint as age,
        {{ as_enum("relationship", relationships) }} as relationship
    from assemble.donor_persons
),

households as (
    select
        donor_id,
        {% for name, member in flags.items() %}
            bool_or({{ member }}) as {{ name }},
        {% endfor %}
        least(count(*), 7)::tinyint as size
    from persons
    group by donor_id
),

joined as (
    select
        persons.*,
        households.* exclude (donor_id),
        heads.race as householder_race,
        heads.is_hispanic as householder_hispanic,
        heads.sex as householder_sex,
        heads.age as householder_age
    from persons
    inner join households on persons.donor_id = households.donor_id
    inner join persons as heads on persons.donor_id = heads.donor_id and heads.person_number = 1
)

select
    {{ derived_columns(["age", "relationship"]) }}
    * exclude (person_number)
from joined
