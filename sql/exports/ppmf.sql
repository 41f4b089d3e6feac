-- Grain: one person of one replicate, as in the Bureau's privacy-protected microdata files. No key.
-- noqa: disable=RF06
with people as ({{ rows }})

select
    if(year = 2010, 'blocksynth', 'blocksynth_' || year) as "VINTAGE",
    state as "TABBLKST",
    county as "TABBLKCOU",
    geoid[6:11] as "TABTRACTCE",
    geoid[12:12] as "TABBLKGRPCE",
    geoid[12:15] as "TABBLK",
    if(in_group_quarters, '5', '3') as "RTYPE",
    case
        when not in_group_quarters then '0'
        when gq_type is not null then list_position({{ gq_types }}, gq_type)::varchar
        -- The PUMS says only whether quarters are institutional, so each of the two gets its code for "other".
        when relationship = 'institutional_gq' then '4'
        else '7'
    end as "GQTYPE_PL",
    if(is_adult, '2', '1') as "VOTING_AGE",
    if(is_hispanic, '2', '1') as "CENHISP",
    -- 07, the first of the 57 combinations, stands for them all.
    case race
        {% for race in races %}
            when '{{ race }}' then '0{{ loop.index }}'
        {% endfor %}
    end as "CENRACE"
from people
-- TopDown's people have no ids.
order by geoid, person_id, "GQTYPE_PL", "VOTING_AGE", "CENHISP", "CENRACE"
