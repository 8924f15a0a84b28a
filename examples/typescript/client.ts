// An optimum, a batch, a simulation and an error, with types generated from openapi.json.
// Usage, in this folder: npm ci && npm run build && node dist/client.js [URL]

import createClient from "openapi-fetch";
import type { components, paths } from "./paharq.js";

type Problem = components["schemas"]["Problem"];

const baseUrl = process.argv[2] ?? "http://127.0.0.1:8000";
// /batch can also return a file, so say that JSON is expected.
const api = createClient<paths, `${string}/${string}json`>({ baseUrl });
const scenario = { snr_db: 20, sigma: 0.1, min_rate: 2 };

function answer<T>({ data, error }: { data?: T; error?: Problem }): T {
  if (data === undefined) throw new Error(error?.detail);
  return data;
}

const best = answer(await api.POST("/optimize", { body: scenario }));
console.log(`optimum: ${best.average_rate.toFixed(6)} ${best.rate_unit}`);

const table = answer(
  await api.POST("/batch", {
    body: { defaults: scenario, rows: [{ scheme: "pa_harq_adaptive" }, { initial_rate: 1 }] },
  }),
);
for (const row of table.rows) console.log(`row: ${row.error?.code ?? row.average_rate?.toFixed(4)}`);

let job = answer(await api.POST("/simulate", { body: { ...scenario, trials: 1e7, seed: 1 } }));
while (job.finished_at === null) {
  const params = { path: { id: job.id }, query: { wait: 30 } };
  job = answer(await api.GET("/jobs/{id}", { params }));
}
console.log(`simulation: ${job.status}, ${job.result?.average_rate.toFixed(2)}`);

const { error } = await api.POST("/optimize", { body: { ...scenario, max_outage: 0.001 } });
console.log(`error: ${error?.code}, least outage ${error?.least_outage_probability?.toFixed(4)}`);
