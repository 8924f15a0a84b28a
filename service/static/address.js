// The page's state in its URL. The API key never goes there.

import { chartChoices, setChartChoices } from "./curve-form.js";
import { byId } from "./dom.js";
import { readQuestion, readValues, writeValues } from "./form.js";
import { PAPER, PRESETS } from "./presets.js";
import { changed, only } from "./scenario.js";
import { FIELDS, LINE } from "./spec.js";

export function address() {
  const values = readValues();
  const stated = only(
    values,
    (name) =>
      (!FIELDS[name].choices || values[name] !== FIELDS[name].fallback) &&
      (readQuestion() === "reach" || !(name in LINE)),
  );
  const url = new URL(location.href);
  url.search = new URLSearchParams({ ask: readQuestion(), ...stated, ...chartChoices() });
  return url.href;
}

// A link with no `ask` starts from the paper's scenario. In it, a blank clears a value, a σ
// takes the place of the speed, and the chart has every scheme.
function withNoQuestion(query, given) {
  const values = changed(
    only(PAPER, (name) => !(name in query)),
    given,
  );
  if ("sigma" in given) delete values.speed_kmh;
  writeValues(values);
  setChartChoices({ over: "snr_db", all: "on", ...query });
}

export function openAddress() {
  const query = Object.fromEntries(new URLSearchParams(location.search));
  const given = only(query, (name) => Object.hasOwn(FIELDS, name) && query[name].trim());
  byId("question").elements.ask.value = query.ask;
  if (!("ask" in query) && ("over" in query || Object.keys(given).length)) {
    withNoQuestion(query, given);
  } else {
    writeValues(Object.keys(given).length ? given : PRESETS.railway.values);
    setChartChoices(query);
  }
}
