-- Grain: one check of one stage of one run, published or failed. Key: run_id, stage, name.
select * from run_store.checks
