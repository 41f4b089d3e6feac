-- Grain: one shown run, with the counties that show it. Key: run_id.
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
    -- The District of Columbia is the only state of one county.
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
