// Calls to the public API. A failure is thrown as an Error with the API's code and field errors.
// Paths are relative, because a proxy may publish the service under a prefix.

import { byId } from "./dom.js";

export const apiKey = () => byId("api-key").value.trim();
export const refusal = ({ detail, code, errors = [] }) =>
  Object.assign(new Error(detail), { detail, code, errors });

function content(body) {
  if (body instanceof Blob) return [body, "application/octet-stream"];
  return [JSON.stringify(body), "application/json"];
}

async function send(path, sent, signal, options = { method: sent ? "POST" : "GET" }) {
  const [body, type] = content(sent);
  const headers = { "Content-Type": type, "X-Requested-With": "fetch" };
  if (apiKey()) headers.Authorization = `Bearer ${apiKey()}`;
  const reply = await fetch(path, { ...options, body, headers, signal }).catch(() => {
    throw refusal({ detail: "The service does not answer. Check that it is running." });
  });
  if (reply.ok) return reply;
  if (reply.status === 401) {
    byId("key-row").hidden = false;
    throw refusal({ detail: "This service needs its API key. Enter it above." });
  }
  throw refusal(await reply.json().catch(() => ({ detail: `HTTP status ${reply.status}.` })));
}

export const call = async (...request) => (await send(...request)).json();
// It goes on when the page is closed.
export const remove = (path) => send(path, undefined, null, { method: "DELETE", keepalive: true });
export const fetchFile = async (...request) => (await send(...request)).blob();
