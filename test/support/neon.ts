import { once } from "node:events"
import { connect } from "node:net"
import { neon, neonConfig, Pool } from "@neondatabase/serverless"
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

/** Neon's driver for HTTP. Its requests never leave the process: they are answered from `pool`, as Neon would. */
export function neonOverHttp(pool) {
  neonConfig.fetchFunction = async (_url, { body }) => {
    const { query: text, params: values } = JSON.parse(body)
    return pool.query({ text, values, rowMode: "array", types: { getTypeParser: () => (text) => text } }).then(
      ({ command, rowCount, fields, rows }) => Response.json({ command, rowCount, fields, rows }),
      (error) => Response.json({ ...error, message: error.message }, { status: 400 })
    )
  }
  return neon(inject("databaseUrl"))
}
