-- Grain: one household from outside the PUMS, with the donor nearest to it. The sampler fills it.
select
    null::integer as replicate,
    null::integer as block_id,
    null::integer as donor_id,
    null::integer as form,
    null::integer[] as members
where false
