-- Grain: one run that is the latest for at least one county, with a list of those counties. Key: run_id.
with shown as (
    select
        run_id,
        state,
        list(county order by county) as counties
    from run_store.shown_counties
    group by run_id, state
)

select
    shown.*,
    options.replicates,
    -- A run covers a whole state if --county was not given, it has several counties, and no later run has replaced
    -- any of them. The District of Columbia (11) is the only state that consists of a single county.
    shown.state = '11' or (
        len(options.counties) = 0
        and len(shown.counties) > 1
        and len(shown.counties) = (
            select count(*) from run_store.counties as drawn
            where drawn.run_id = shown.run_id
        )
    ) as is_whole_state
from shown
inner join run_store.options as options on shown.run_id = options.run_id
order by shown.run_id
