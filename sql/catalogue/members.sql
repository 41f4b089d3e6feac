-- Grain: one person who could be, with all that a control may ask of them and of their household.
-- A row too many only hides an identity, but a row too few would make a false one.
with origins as (
    select
        races.race,
        origins.position = 1 as is_hispanic
    from unnest({{ races }}) as races (race)
    cross join range(2) as origins (position)
),

flags as (
    select unnest([false, true]) as flag
),

members as (
    select
        quarters.flag as in_group_quarters,
        heads.race as householder_race,
        heads.is_hispanic as householder_hispanic,
        families.flag as is_family,
        sizes.size,
        seniors.flag as has_senior,
        children.flag as has_child,
        people.race,
        people.is_hispanic,
        bands.band > 0 as is_adult,
        bands.band = 2 as is_senior,
        firsts.flag as is_first,
        firsts.flag and not quarters.flag as is_householder
    from origins as heads, origins as people, range(3) as bands (band), range(1, 8) as sizes (size),
        flags as quarters, flags as families, flags as seniors, flags as children, flags as firsts
)

select * from members
where
    (not is_first or (race = householder_race and is_hispanic = householder_hispanic))
    and (size > 1 or (is_first and not is_family and has_senior = is_senior and has_child != is_adult))
    and (size = 1 or not in_group_quarters)
    and has_senior >= is_senior
    and (has_child or is_adult)
