// A TypeScript SDK client of server-everything. It prints what it saw, as JSON.
// usage: node client.mjs COMMAND [ARG...]
import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { StdioClientTransport } from "@modelcontextprotocol/sdk/client/stdio.js";
import * as types from "@modelcontextprotocol/sdk/types.js";

const client = new Client({ name: "test", version: "1" }, { capabilities: { sampling: {}, roots: {}, tasks: {} } });
const notified = (schema) => new Promise((resolve) => client.setNotificationHandler(schema, (n) => resolve(n.method)));
const logged = notified(types.LoggingMessageNotificationSchema);
const changed = notified(types.ToolListChangedNotificationSchema);
client.setRequestHandler(types.ListRootsRequestSchema, () => ({ roots: [{ uri: "file:///a-root" }] }));
client.setRequestHandler(types.CreateMessageRequestSchema, () => ({ model: "m", role: "assistant", content: { type: "text", text: "a sample" } }));
await client.connect(new StdioClientTransport({ command: process.argv[2], args: process.argv.slice(3), env: process.env }));
await client.listTools(); // from here on, the SDK holds results to their output schemas

const seen = { progress: 0 };
const call = (name, args, options) => client.callTool({ name, arguments: args }, undefined, options);
seen.structured = await call("get-structured-content", { location: "Chicago" });
seen.blocked = await call("get-structured-content", { location: "New York" });
seen.sampled = await call("trigger-sampling-request", { prompt: "p" });
seen.roots = await call("get-roots-list", {});
await call("trigger-long-running-operation", { duration: 0.4, steps: 4 }, { onprogress: () => seen.progress++ });
seen.before = await call("echo", { message: "early" });
for await (const message of client.experimental.tasks.callToolStream({ name: "simulate-research-query", arguments: { topic: "bees" } }, undefined, { task: {} })) {
  seen[message.type] = message.result ?? message.error?.message ?? true;
}
seen.tasks = (await client.experimental.tasks.listTasks()).tasks.length;
seen.after = await call("echo", { message: "late" });
seen.notifications = [await logged, await changed];
console.log(JSON.stringify(seen));
await client.close();
