import { once } from "node:events"
import { connect } from "node:net"
import { neonConfig, Pool } from "@neondatabase/serverless"
import { inject } from "vitest"
import { createWebSocketStream, WebSocket, WebSocketServer } from "ws"

/** What Neon runs in front of PostgreSQL: it passes the protocol through a WebSocket. This one reaches only the tests' server. */
async function startProxy() {
  const { hostname, port } = new URL(inject("databaseUrl"))
  const server = new WebSocketServer({ host: "127.0.0.1", port: 0 })
  server.on("connection", (socket) => {
    const [client, backend] = [
      createWebSocketStream(socket),
      connect({ host: hostname, port: Number(port), noDelay: true })
    ]
    client.on("error", () => backend.destroy()).pipe(backend)
    backend.on("error", () => client.destroy()).pipe(client)
  })
  await once(server, "listening")
  Object.assign(neonConfig, {
    webSocketConstructor: WebSocket,
    wsProxy: () => `127.0.0.1:${server.address().port}`,
    useSecureWebSocket: false,
    pipelineConnect: false
  })
}

let started: Promise<void> | undefined

export async function neonPool(options) {
  started ??= startProxy()
  await started
  return new Pool(options)
}
