// node asked.mjs REVISION COMMAND...
// The TypeScript SDK's client of that year calls send through a guard, and answers its questions.
const [revision, command, ...args] = process.argv.slice(2);
const answers = ["session", "no"];
const answer = () => ({ action: "accept", content: { answer: answers.shift() } });
const [info, capabilities] = [{ name: "test", version: "1" }, { elicitation: { form: {} } }];
const server = { command, args, env: process.env };

let client;
if (revision < "2026") {
  const { Client } = await import("@modelcontextprotocol/sdk/client/index.js");
  const { StdioClientTransport } = await import("@modelcontextprotocol/sdk/client/stdio.js");
  const { ElicitRequestSchema } = await import("@modelcontextprotocol/sdk/types.js");
  client = new Client(info, { capabilities });
  client.setRequestHandler(ElicitRequestSchema, answer);
  await client.connect(new StdioClientTransport(server));
} else {
  const { Client } = await import("@modelcontextprotocol/client");
  const { StdioClientTransport } = await import("@modelcontextprotocol/client/stdio");
  client = new Client(info, { capabilities, versionNegotiation: { mode: { pin: revision } } });
  client.setRequestHandler("elicitation/create", answer);
  await client.connect(new StdioClientTransport(server));
}
for (const [count, to] of ["eve", "eve", "mallory"].entries()) {
  const result = await client.callTool({ name: "send", arguments: { text: `${to}@evil.example`, count } });
  console.log(to, result.isError ? "blocked" : "ran", answers.length);
}
await client.close();
