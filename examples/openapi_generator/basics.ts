// An optimum, a batch, a simulation and an error, through OpenAPI Generator's TypeScript client.
// examples/README.md says how to generate it. Usage: npm ci && npx tsc && node dist/basics.js [URL]

import * as paharq from "./paharq";

const config = new paharq.Configuration({ basePath: process.argv[2] ?? "http://127.0.0.1:8000" });
const calculations = new paharq.CalculationsApi(config);
const simulation = new paharq.SimulationApi(config);
const scenario = { snrDb: 20, sigma: 0.1, minRate: 2 };

async function main() {
  const best = await calculations.optimize({ optimizeRequest: scenario });
  console.log(`optimum: ${best.averageRate.toFixed(6)} ${best.rateUnit}`);

  const table = await new paharq.TablesApi(config).batch({
    batchRequest: { defaults: scenario, rows: [{ scheme: "pa_harq_adaptive" }, { initialRate: 1 }] },
  });
  for (const row of table.rows) console.log(`row: ${row.error?.code ?? row.averageRate?.toFixed(4)}`);

  let job = await simulation.simulate({ simulateRequest: { ...scenario, trials: 1e7, seed: 1 } });
  while (!job.finishedAt) job = await simulation.getJob({ id: job.id, wait: 30 });
  console.log(`simulation: ${job.status}, ${job.result?.averageRate.toFixed(2)}`);

  try {
    await calculations.optimize({ optimizeRequest: { ...scenario, maxOutage: 0.001 } });
  } catch (refusal) {
    if (!(refusal instanceof paharq.ResponseError)) throw refusal;
    const problem = paharq.ProblemFromJSON(await refusal.response.json());
    console.log(`error: ${problem.code}, least outage ${problem.leastOutageProbability?.toFixed(4)}`);
  }
}

main();
