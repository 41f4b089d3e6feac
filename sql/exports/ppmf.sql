-- Grain: one person of one replicate, as in the Bureau's privacy-protected microdata files. No key.
-- noqa: disable=RF06
with people as ({{ rows }})

select
    if(year = 2010, 'blocksynth', 'blocksynth_' || year) as "VINTAGE",
    state as "TABBLKST",
    county as "TABBLKCOU",
    {{ geoid_part("geoid", "tract") }} as "TABTRACTCE",
    {{ geoid_part("geoid", "block_group") }} as "TABBLKGRPCE",
    {{ geoid_part("geoid", "block") }} as "TABBLK",
    if(in_group_quarters, '5', '3') as "RTYPE",
    case
        when not in_group_quarters then '0'
        when gq_type is not null then list_position({{ gq_types }}, gq_type)::varchar
        -- Without a type from the tables, only the PUMS's distinction between institutional and noninstitutional
        -- group quarters is known. Each gets the Bureau's code for "other" facilities of its sort.
        when relationship = 'institutional_gq' then '4'
        else '7'
    end as "GQTYPE_PL",
    if(is_adult, '2', '1') as "VOTING_AGE",
    if(is_hispanic, '2', '1') as "CENHISP",
    -- Everyone of two or more races gets 07, the first of the Bureau's 57 codes for combinations of races.
    case race
        {% for race in races %}
            when '{{ race }}' then '0{{ loop.index }}'
        {% endfor %}
    end as "CENRACE"
from people
-- After TopDown person_id is null, so the other columns decide the order.
order by geoid, person_id, "GQTYPE_PL", "VOTING_AGE", "CENHISP", "CENRACE"
