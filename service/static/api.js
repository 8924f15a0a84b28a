// Calls to the public API. A failure is thrown as an Error with the API's field errors.

import { byId } from "./dom.js";

export const apiKey = () => byId("api-key").value.trim();
export const refusal = ({ detail, errors }) => Object.assign(new Error(detail), { errors });

export async function send(path, body, signal) {
  const headers = { "Content-Type": "application/json" };
  if (apiKey()) headers.Authorization = `Bearer ${apiKey()}`;
  const request = body ? { method: "POST", body: JSON.stringify(body) } : {};
  const reply = await fetch(path, { ...request, headers, signal }).catch(() => {
    throw new Error("The service does not answer. Check that it is running.");
  });
  if (reply.ok) return reply;
  if (reply.status === 401) byId("key-row").hidden = false;
  throw refusal(await reply.json().catch(() => ({ detail: `HTTP status ${reply.status}.` })));
}

export const call = async (...request) => (await send(...request)).json();
