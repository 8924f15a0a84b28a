// A real link, a plan, logs and every format, through OpenAPI Generator's TypeScript client.
// A log is CSV or a workbook, with the columns `SINR` in dB and `v` in m/s. The replies are saved
// in the current folder. Usage: npm ci && npx tsc && node dist/links_and_files.js URL [LOG ...]

import { openAsBlob } from "node:fs";
import { writeFile } from "node:fs/promises";
import * as paharq from "./paharq";

const column = ["snr_db:SINR", "speed_mps:v"];

async function save(name: string, reply: Promise<Blob>) {
  await writeFile(name, new Uint8Array(await (await reply).arrayBuffer()));
}

async function oneLink(api: paharq.CalculationsApi) {
  const optimizeRequest: paharq.OptimizeRequest = {
    snrDb: 20,
    speedKmh: 110,
    minRate: 1,
    bandwidthMhz: 5,
    fading: "tdl_a",
    modem: "nr_64qam",
  };
  const { mcs, modulation, averageRateMbps } = await api.optimize({ optimizeRequest });
  console.log(`real link: MCS ${mcs}, ${modulation}, ${averageRateMbps?.toFixed(3)} Mbit/s`);
  const rate = await api.optimizeValue({ value: "average_rate_mbps", optimizeRequest });
  console.log(`one number: ${rate.toFixed(3)}`);
  await writeFile("link.html", await api.optimizeReport({ optimizeRequest, title: "Line 7" }));

  const { plan } = await api.plan({ planRequest: { snrDb: 20, sigma: 0.1, minRate: 2 } });
  console.log(`plan: ${plan.length} rows, the last at ${plan.at(-1)?.firstRoundSnrDb.toFixed(3)} dB`);
}

async function rowsAndLogs(api: paharq.TablesApi, logs: string[]) {
  const batchRequest = {
    defaults: { minRate: 2 },
    rows: [{ snrDb: 20, speedKmh: 108, train: "IC 5" }],
  };
  const [answer] = (await api.batch({ batchRequest })).rows;
  console.log(`row: ${answer.train}, ${answer.averageRate?.toFixed(4)}`);
  await save("rows.csv", api.exportBatch({ format: "csv", batchRequest }));

  for (const log of logs) {
    const request = { file: (await openAsBlob(log)) as Blob, column, minRate: 2 };
    const { rows } = await api.batchFile(request);
    console.log("log:", ...rows.map((row) => row.averageRate?.toFixed(4)));
    for (const format of Object.values(paharq.FileFormat)) {
      await save(`${log}.${format}`, api.exportBatchFile({ ...request, format }));
    }
  }
}

async function curves(api: paharq.TablesApi) {
  const sweepRequest: paharq.SweepRequest = {
    scenario: { sigma: 0.1, minRate: 2 },
    x: { field: "snr_db", start: 10, stop: 30, points: 5 },
  };
  console.log(`sweep: ${(await api.sweep({ sweepRequest })).rows[2].averageRate?.toFixed(6)}`);
  await save("sweep.png", api.exportSweep({ format: "png", sweepRequest }));
  await save("figure.svg", api.exportFigure({ name: "rate-vs-snr", format: "svg" }));
}

async function main(basePath: string, logs: string[]) {
  const config = new paharq.Configuration({ basePath });
  await oneLink(new paharq.CalculationsApi(config));
  await rowsAndLogs(new paharq.TablesApi(config), logs);
  await curves(new paharq.TablesApi(config));
}

main(process.argv[2], process.argv.slice(3));
