-- Grain: one housing count that a 2020 block does not meet, in one replicate. Key: run_id, geoid, replicate, control.
select
    blocks.run_id,
    blocks.geoid,
    blocks.state,
    blocks.county,
    unnest(range(1, options.replicates + 1))::integer as replicate,
    departures.control,
    departures.published,
    departures.drawn,
    departures.reason
from run_store.departures as departures
inner join {{ blocks }} as blocks on departures.run_id = blocks.run_id and departures.block_id = blocks.block_id
inner join run_store.options as options on departures.run_id = options.run_id
