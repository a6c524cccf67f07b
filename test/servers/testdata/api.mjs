// server-github has GitHub's address built in. This sends its requests to MOCK_API, and refuses all others.
const send = globalThis.fetch;
globalThis.fetch = (address, options) => {
  const url = new URL(address);
  if (url.origin !== "https://api.github.com") throw new Error(`${url.origin} is not the mock's`);
  return send(process.env.MOCK_API + url.pathname + url.search, options);
};
