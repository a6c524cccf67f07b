// Requests to the console's routes.

const key = "racmon.token";
const given = new URLSearchParams(location.search).get("token");
let token = given;
try {
  if (given) localStorage.setItem(key, given);
  token = localStorage.getItem(key);
  history.replaceState(null, "", location.pathname + location.hash);
} catch {
  // Storage is off, so the token stays in the address bar.
}

export async function api(path, method = "GET") {
  const response = await fetch(`api/${path}`, { method, headers: { Authorization: `Bearer ${token}` }, signal: AbortSignal.timeout(40_000) });
  const body = await response.json().catch(() => ({ error: `the server answered ${response.status}` }));
  if (body.error) throw Object.assign(new Error(body.error), { status: response.status });
  return body;
}
