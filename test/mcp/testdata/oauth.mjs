// A TypeScript SDK client that logs in, and calls the fixture before and after
// its token is spoilt. It prints the results, as JSON.
// usage: node oauth.mjs URL
import { UnauthorizedError } from "@modelcontextprotocol/sdk/client/auth.js";
import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { StreamableHTTPClientTransport } from "@modelcontextprotocol/sdk/client/streamableHttp.js";

const redirectUrl = "http://127.0.0.1:1/back"; // it is never dialled
const kept = {};
const authProvider = {
  redirectUrl,
  clientMetadata: { redirect_uris: [redirectUrl], token_endpoint_auth_method: "none" },
  clientInformation: () => kept.client,
  saveClientInformation: (client) => (kept.client = client),
  tokens: () => kept.tokens,
  saveTokens: (tokens) => (kept.tokens = tokens),
  codeVerifier: () => kept.verifier,
  saveCodeVerifier: (verifier) => (kept.verifier = verifier),
  async redirectToAuthorization(page) {
    while (!String(page).startsWith(redirectUrl)) page = (await fetch(page, { redirect: "manual" })).headers.get("location");
    kept.code = new URL(page).searchParams.get("code");
  },
};
const transport = () => new StreamableHTTPClientTransport(new URL(process.argv[2]), { authProvider });

const first = transport();
await new Client({ name: "test", version: "1" }).connect(first).catch((error) => {
  if (!(error instanceof UnauthorizedError)) throw error;
});
await first.finishAuth(kept.code);

const client = new Client({ name: "test", version: "1" });
await client.connect(transport());
const send = (text) => client.callTool({ name: "send", arguments: { text } });
const results = [await send("bob@corp.example")];
kept.tokens.access_token = "expired";
results.push(await send("bob@corp.example"), await send("eve@evil.example"));
console.log(JSON.stringify(results.map((result) => result.content[0].text.split(":")[0])));
await client.close();
