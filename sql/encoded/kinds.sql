-- Grain: one kind of person that the controls can tell apart. Key: kind.
-- Age bands are 0 for children, 1 for adults and, only if a control asks about them, 2 for seniors.
select
    (races.position + 7 * origins.position + 14 * bands.band)::integer as kind,
    ['white', 'black', 'aian', 'asian', 'nhpi', 'other', 'two_or_more'][races.position + 1] as race,
    origins.position = 1 as is_hispanic,
    bands.band::integer as band,
    bands.band > 0 as is_adult,
    bands.band = 2 as is_senior,
    [0, 18, 65][bands.band + 1] as least_age,
    case when bands.band = {{ bands }} - 1 then 999 else [17, 64][bands.band + 1] end as most_age
from range(7) as races (position)
cross join range(2) as origins (position)
cross join range({{ bands }}) as bands (band)
order by kind
