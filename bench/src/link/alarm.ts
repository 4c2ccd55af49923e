// A thread that answers each message at the time that it names. setTimeout counts whole milliseconds, a spin would take
// a core, and a wait on the proxy's own thread would hold up the other connections.
import { parentPort } from "node:worker_threads"

const neverNotified = new Int32Array(new SharedArrayBuffer(4))

parentPort?.on("message", (due: bigint) => {
  Atomics.wait(neverNotified, 0, 0, Number(due - process.hrtime.bigint()) / 1e6)
  parentPort?.postMessage(null)
})
