-- A job store of format 1, which every later release must open. Never change this file.
BEGIN TRANSACTION;
CREATE TABLE jobs (
	number INTEGER NOT NULL PRIMARY KEY AUTOINCREMENT, 
	id VARCHAR NOT NULL, 
	status VARCHAR NOT NULL, 
	request JSON NOT NULL, 
	seed_drawn BOOLEAN NOT NULL, 
	idempotency_key VARCHAR, 
	created_at DOUBLE NOT NULL, 
	started_at DOUBLE, 
	finished_at DOUBLE, 
	progress DOUBLE NOT NULL, 
	eta_s DOUBLE, 
	tally JSON, 
	engine VARCHAR, 
	result JSON, 
	error VARCHAR, 
	owner VARCHAR, 
	lease_until DOUBLE NOT NULL, 
	UNIQUE (id), 
	UNIQUE (idempotency_key)
);
INSERT INTO "jobs" VALUES(1,'74000eb0cd275e12f7d9c3cb','succeeded','{"snr_db": 20.0, "sigma": 0.1, "carrier_ghz": 2.68, "feedback_delay_ms": 5.0, "scattering": "jakes", "sigma_model": "paper", "min_rate": 2.0, "scheme": "pa_harq", "method": "exact", "rate_unit": "npcu", "initial_rate": 4.0, "objective": "average_rate", "trials": 1000, "seed": 1, "decoder": "ideal"}',0,'first',1.79755650489564085007e+09,1.79755650494692468645e+09,1.79755650494778084751e+09,1.0,0.0,'[1000, 600, 356, 200, 162.0713160788797, 134.8966394758229, 92.80633748406217]','81a398febfb817b8 numpy 2.4.6 scipy 1.17.1','{"scheme": "pa_harq", "method": "exact", "rate_unit": "npcu", "snr_db": 20.0, "sigma": 0.1, "min_rate": 2.0, "initial_rate": 4.0, "average_rate": 3.0482852643155187, "throughput": 2.928240704905932, "outage_probability": 0.2, "first_round_success_probability": 0.6, "retransmission_probability": 0.356, "average_rate_mbps": null, "throughput_mbps": null, "mean_channel_uses": null, "exact_average_rate": 2.9279983907198677, "warnings": [], "trials": 1000, "seed": 1, "average_rate_std_error": 0.0496867381795279, "average_rate_ci_low": 2.94692673689196, "average_rate_ci_high": 3.141620722678074, "outage_ci_low": 0.17562057483084223, "outage_ci_high": 0.22615937282137055, "stopped_by": "trials", "paharq_version": "1.0.0", "numpy_version": "2.4.6"}',NULL,'runner',1.79755650894301605225e+09);
INSERT INTO "jobs" VALUES(2,'dba256e6e693b17792642ce5','cancelled','{"snr_db": 20.0, "sigma": 0.1, "carrier_ghz": 2.68, "feedback_delay_ms": 5.0, "scattering": "jakes", "sigma_model": "paper", "min_rate": 2.0, "scheme": "pa_harq", "method": "exact", "rate_unit": "npcu", "initial_rate": 4.0, "objective": "average_rate", "trials": 1000000000, "seed": 2, "decoder": "ideal"}',0,NULL,1.79755650495325040817e+09,1.79755650495814275737e+09,1.797556504970482111e+09,0.000262144,2.91916863882406900643e+01,'[262144, 153428, 92262, 47425, 38332.02806605493, 31850.53615854412, 25072.76343846559]','81a398febfb817b8 numpy 2.4.6 scipy 1.17.1','{"scheme": "pa_harq", "method": "exact", "rate_unit": "npcu", "snr_db": 20.0, "sigma": 0.1, "min_rate": 2.0, "initial_rate": 4.0, "average_rate": 2.926025818879012, "throughput": 2.797232272872283, "outage_probability": 0.23380661010742188, "first_round_success_probability": 0.5852813720703125, "retransmission_probability": 0.35195159912109375, "average_rate_mbps": null, "throughput_mbps": null, "mean_channel_uses": null, "exact_average_rate": 2.9279983907198677, "warnings": [], "trials": 262144, "seed": 2, "average_rate_std_error": 0.0032370581306979183, "average_rate_ci_low": 2.919667754610129, "average_rate_ci_high": 2.9323567435763436, "outage_ci_low": 0.23218742579156645, "outage_ci_high": 0.23543168159898586, "stopped_by": null, "paharq_version": "1.0.0", "numpy_version": "2.4.6"}',NULL,'runner',0.0);
INSERT INTO "jobs" VALUES(3,'f36a807a9ba1b16431678c9c','running','{"snr_db": 20.0, "sigma": 0.1, "carrier_ghz": 2.68, "feedback_delay_ms": 5.0, "scattering": "jakes", "sigma_model": "paper", "min_rate": 2.0, "scheme": "pa_harq", "method": "exact", "rate_unit": "npcu", "initial_rate": 4.0, "objective": "average_rate", "trials": 1000000, "seed": 3, "decoder": "ideal"}',0,NULL,1.79755650497297692295e+09,1.79755650497737097743e+09,NULL,0.262144,2.0875191013371985349e-02,'[262144, 153124, 92735, 47666, 38446.20639266477, 31887.653267991423, 25366.857191574203]','81a398febfb817b8 numpy 2.4.6 scipy 1.17.1','{"scheme": "pa_harq", "method": "exact", "rate_unit": "npcu", "snr_db": 20.0, "sigma": 0.1, "min_rate": 2.0, "initial_rate": 4.0, "average_rate": 2.9231293700052605, "throughput": 2.7934945060695173, "outage_probability": 0.23404693603515625, "first_round_success_probability": 0.5841217041015625, "retransmission_probability": 0.3537559509277344, "average_rate_mbps": null, "throughput_mbps": null, "mean_channel_uses": null, "exact_average_rate": 2.9279983907198677, "warnings": [], "trials": 262144, "seed": 3, "average_rate_std_error": 0.003237442600834228, "average_rate_ci_low": 2.9167705947455724, "average_rate_ci_high": 2.9294610905812917, "outage_ci_low": 0.23242717083058798, "outage_ci_high": 0.2356725830970771, "stopped_by": null, "paharq_version": "1.0.0", "numpy_version": "2.4.6"}',NULL,'runner',0.0);
CREATE TABLE store_format (
	version INTEGER NOT NULL
);
INSERT INTO "store_format" VALUES(1);
CREATE INDEX ix_jobs_status ON jobs (status);
DELETE FROM "sqlite_sequence";
INSERT INTO "sqlite_sequence" VALUES('jobs',3);
COMMIT;
