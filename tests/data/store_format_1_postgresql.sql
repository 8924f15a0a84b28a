-- The tables of a job store of format 1 on PostgreSQL, as the releases made them. Never change this file.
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
	PRIMARY KEY (number),
	UNIQUE (id),
	UNIQUE (idempotency_key)
);
CREATE INDEX ix_jobs_status ON jobs (status);
CREATE TABLE store_format (
	version INTEGER NOT NULL
);
INSERT INTO store_format VALUES (1);
