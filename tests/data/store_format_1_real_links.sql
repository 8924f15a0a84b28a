-- Format 1 with the kinds of request that 70dbeeb added. Never change this file.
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
INSERT INTO "jobs" VALUES(1,'e1e101189b31ed82d071a18a','succeeded','{"noise_figure_db": 7.0, "bandwidth_mhz": 10.0, "tx_power_dbm": 43.0, "tx_gain_dbi": 17.0, "rx_gain_dbi": 3.0, "other_losses_db": 24.0, "distance_m": 5000.0, "propagation": "rma_los", "vehicle_height_m": 4.0, "speed_kmh": 300.0, "carrier_ghz": 1.9, "feedback_delay_ms": 5.0, "scattering": "jakes", "sigma_model": "conditional", "nmse_floor_db": -10.0, "fading": "tdl_d", "delay_spread_ns": 40.0, "k_factor_db": 7.0, "rx_antennas": 2, "modem": "nr_256qam", "implementation_loss_db": 2.0, "payload_bits": 8000.0, "max_latency_ms": 10.0, "scheme": "pa_harq_optimal", "method": "exact", "rate_unit": "npcu", "objective": "throughput", "max_outage": 0.001, "trials": 20000, "seed": 1, "decoder": "ideal"}',0,'first',1.79771273923861742019e+09,1.79771273950991344447e+09,1.79771274231110978134e+09,1.0,0.0,'[20000, 10410, 9590, 9572, 8598.794254087641, 7772.701824605475, 1158.877083045036]','b72a3833353070ef numpy 2.4.6 scipy 1.17.1','{"scheme": "pa_harq_optimal", "method": "exact", "rate_unit": "npcu", "snr_db": 15.922088795156753, "sigma": 0.9595710759303431, "min_rate": 0.1498696606616098, "initial_rate": 3.338478412618799, "average_rate": 3.1730224633591924, "throughput": 3.152789034083678, "outage_probability": 0.0009, "first_round_success_probability": 0.5205, "retransmission_probability": 0.4795, "average_rate_mbps": 33.87500791663017, "throughput_mbps": 33.658996972868046, "mean_channel_uses": 1757.2335874321263, "exact_average_rate": 3.1718390071690874, "warnings": [], "mcs": 18, "modulation": "64QAM", "code_rate": 0.802734375, "path_loss_db": 120.05309839907133, "rx_power_dbm": -81.05309839907133, "worst_latency_ms": 10.0, "trials": 20000, "seed": 1, "average_rate_std_error": 0.001797784377592482, "average_rate_ci_low": 3.1691845350266807, "average_rate_ci_high": 3.1762828304798645, "outage_ci_low": 0.0005334815053176195, "outage_ci_high": 0.0014220164805692974, "stopped_by": "trials", "paharq_version": "1.1.0", "numpy_version": "2.4.6"}',NULL,'ff73793d62d555ee',1.7977127462520041466e+09);
INSERT INTO "jobs" VALUES(2,'7fd70eec28177c7edf67ccc6','cancelled','{"noise_figure_db": 7.0, "rsrp_dbm": -105.0, "subcarrier_spacing_khz": 30.0, "sigma": 0.5, "carrier_ghz": 2.68, "feedback_delay_ms": 5.0, "scattering": "jakes", "sigma_model": "paper", "modem": "nr_64qam", "scheme": "fixed_harq", "method": "exact", "rate_unit": "npcu", "mcs": 12, "objective": "average_rate", "trials": 1000000000000, "decoder": "ideal", "seed": 7688108582827198}',1,NULL,1.79771274361242961881e+09,1.79771274364606213572e+09,1.79771274405704355233e+09,4.718592e-06,7.84728761852069874298e+04,'[4718592, 4436028, 282564, 259070, 129535.0, 64767.5, 282564.0]','b72a3833353070ef numpy 2.4.6 scipy 1.17.1','{"scheme": "fixed_harq", "method": "exact", "rate_unit": "npcu", "snr_db": 17.20397464703146, "sigma": 0.5, "min_rate": 0.0, "initial_rate": 1.1751010795430323, "average_rate": 1.1369912910507467, "throughput": 1.1031878886322146, "outage_probability": 0.004979027642144097, "first_round_success_probability": 0.9401168823242188, "retransmission_probability": 0.05988311767578125, "average_rate_mbps": null, "throughput_mbps": null, "mean_channel_uses": null, "exact_average_rate": 1.1369671882590817, "warnings": [], "mcs": 12, "modulation": "16QAM", "code_rate": 0.423828125, "trials": 4718592, "seed": 7688108582827198, "average_rate_std_error": 7.187563744969405e-05, "average_rate_ci_low": 1.1368499686918443, "average_rate_ci_high": 1.137131718798586, "outage_ci_low": 0.004915717304723083, "outage_ci_high": 0.005042946598238856, "stopped_by": null, "paharq_version": "1.1.0", "numpy_version": "2.4.6"}',NULL,'ff73793d62d555ee',1.79771274801799726484e+09);
INSERT INTO "jobs" VALUES(3,'f51964eec575a49db09ebeca','queued','{"snr_db": 12.0, "sigma": 0.3, "carrier_ghz": 2.68, "feedback_delay_ms": 5.0, "scattering": "jakes", "sigma_model": "paper", "k_factor_db": 5.0, "rx_antennas": 2, "min_rate": 1.0, "scheme": "fixed_harq", "method": "exact", "rate_unit": "npcu", "objective": "average_rate", "trials": 1000000, "seed": 2, "decoder": "ideal"}',0,NULL,1.79771274468895149228e+09,NULL,NULL,0.0,NULL,NULL,NULL,NULL,NULL,NULL,0.0);
CREATE TABLE store_format (
	version INTEGER NOT NULL
);
INSERT INTO "store_format" VALUES(1);
CREATE INDEX ix_jobs_status ON jobs (status);
DELETE FROM "sqlite_sequence";
INSERT INTO "sqlite_sequence" VALUES('jobs',3);
COMMIT;
