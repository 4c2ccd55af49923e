// A thread that forwards TCP on loopback. It holds back what clients send, so that one wait makes up a round trip's delay.
import { once } from "node:events"
import { type AddressInfo, connect, createServer, type Socket } from "node:net"
import { parentPort, Worker, workerData } from "node:worker_threads"

export interface ProxyData {
  readonly serverPort: number
  /** One shared cell each. */
  readonly holdNanoseconds: BigInt64Array
  readonly roundTrips: Int32Array
}

const { serverPort, holdNanoseconds, roundTrips }: ProxyData = workerData
const alarm = new Worker(new URL("alarm.ts", import.meta.url))
const held: Array<{ readonly due: bigint; readonly deliver: () => void }> = []

function hold(deliver: () => void): void {
  const due = process.hrtime.bigint() + Atomics.load(holdNanoseconds, 0)
  if (held.push({ due, deliver }) === 1) alarm.postMessage(due)
}

alarm.on("message", () => {
  while (held[0] !== undefined && held[0].due <= process.hrtime.bigint()) held.shift()?.deliver()
  if (held[0] !== undefined) alarm.postMessage(held[0].due)
})

function forward(client: Socket): void {
  const server = connect({ host: "127.0.0.1", port: serverPort, noDelay: true })
  let isAnswered = true
  client.on("data", (bytes) => {
    // A round trip starts whenever the client speaks after the server, however many packets either of them takes.
    if (isAnswered) Atomics.add(roundTrips, 0, 1)
    isAnswered = false
    hold(() => server.write(bytes))
  })
  server.on("data", (bytes) => {
    isAnswered = true
    client.write(bytes)
  })
  client.on("close", () => hold(() => server.end())).on("error", () => server.destroy())
  server.on("close", () => client.end()).on("error", () => client.destroy())
}

const listener = createServer({ noDelay: true }, forward).listen(0, "127.0.0.1")
await Promise.all([once(listener, "listening"), once(alarm, "online")])
parentPort?.postMessage((listener.address() as AddressInfo).port)
