-- The tables of a job store of format 2 on PostgreSQL, as 65898fa made them. Never change this file.
CREATE TABLE job_data (
	number BIGSERIAL NOT NULL,
	job_id VARCHAR NOT NULL,
	is_part BOOLEAN NOT NULL,
	content BYTEA NOT NULL,
	PRIMARY KEY (number)
);
CREATE INDEX ix_job_data_job_id ON job_data (job_id);
CREATE TABLE jobs (
	number BIGSERIAL NOT NULL,
	id VARCHAR NOT NULL,
	status VARCHAR NOT NULL,
	request JSON NOT NULL,
	seed_drawn BOOLEAN NOT NULL,
	idempotency_key VARCHAR,
	created_at DOUBLE PRECISION NOT NULL,
	started_at DOUBLE PRECISION,
	finished_at DOUBLE PRECISION,
	progress DOUBLE PRECISION NOT NULL,
	eta_s DOUBLE PRECISION,
	tally JSON,
	engine VARCHAR,
	result JSON,
	error VARCHAR,
	owner VARCHAR,
	lease_until DOUBLE PRECISION NOT NULL,
	kind VARCHAR DEFAULT 'simulation' NOT NULL,
	PRIMARY KEY (number),
	UNIQUE (id),
	UNIQUE (idempotency_key)
);
CREATE INDEX ix_jobs_status ON jobs (status);
CREATE TABLE store_format (
	version INTEGER NOT NULL
);
INSERT INTO store_format VALUES (2);
