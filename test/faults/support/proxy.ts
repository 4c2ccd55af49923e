import { once } from "node:events"
import { connect, createServer } from "node:net"
import { withPort } from "./database.ts"

/** Splits a stream into protocol messages. Only a client's first message has no type byte. */
function messages(startsUntyped: boolean, handle: (type: string, message: Buffer) => void) {
  let rest = Buffer.alloc(0)
  let offset = startsUntyped ? 0 : 1
  return (chunk: Buffer) => {
    rest = Buffer.concat([rest, chunk])
    while (rest.length >= offset + 4 && rest.length >= offset + rest.readInt32BE(offset)) {
      const message = rest.subarray(0, offset + rest.readInt32BE(offset))
      const type = offset === 0 ? "" : String.fromCharCode(message[0])
      rest = rest.subarray(message.length)
      offset = 1
      handle(type, message)
    }
  }
}

/** One direction of a connection, which can be held up. */
function valve(socket) {
  let held: Array<Buffer | null> | undefined
  const pass = (data: Buffer | null) => (held ? held.push(data) : data ? socket.write(data) : socket.end())
  return {
    pass,
    hold() {
      held ??= []
    },
    release() {
      const all = held ?? []
      held = undefined
      for (const data of all) pass(data)
    }
  }
}

/** A loopback proxy that can stop a connection at a chosen statement. */
export async function startProxy(url: string) {
  const target = new URL(url)
  const sockets = new Set()
  const statements: string[] = []
  const traps = new Set()

  const server = createServer({ noDelay: true }, (client) => {
    const backend = connect({ host: target.hostname, port: Number(target.port || 5432), noDelay: true })
    const [up, down] = [valve(backend), valve(client)]
    let onAnswer: (() => void) | undefined
    const stopped = {
      cut() {
        client.destroy()
        backend.destroy()
      },
      resume() {
        up.release()
        down.release()
      }
    }
    const fromClient = messages(true, (type, message) => {
      if (type === "Q" || type === "P") {
        const text = message.toString("utf8", 5).split("\0")[type === "Q" ? 0 : 1].trim()
        // postgres.js reads the array types on each new connection.
        if (text.includes("pg_catalog.pg_type")) return up.pass(message)
        statements.push(text)
        const trap = [...traps].find(({ matches }) => matches(text))
        traps.delete(trap)
        if (trap?.when === "before") {
          up.hold()
          trap.resolve({ ...stopped, text })
        } else if (trap !== undefined) {
          onAnswer = () => trap.resolve({ ...stopped, text })
        }
      }
      up.pass(message)
    })
    const fromBackend = messages(false, (type, message) => {
      // postgres.js waits for a statement's description before it runs it, so only the result is held.
      if (onAnswer !== undefined && "DCE".includes(type)) down.hold()
      down.pass(message)
      if (type !== "Z") return
      onAnswer?.()
      onAnswer = undefined
    })
    client.on("data", fromClient).on("close", () => backend.destroy())
    backend.on("data", fromBackend).on("close", () => down.pass(null))
    for (const socket of [client, backend]) {
      sockets.add(socket)
      socket.on("error", () => {}).on("close", () => sockets.delete(socket))
    }
  })
  await once(server.listen(0, "127.0.0.1"), "listening")

  return {
    url: withPort(url, server.address().port),
    statements,
    /**
     * Resolves once a statement, given by a pattern or by how many come before it, is held up: "before" the server has
     * it, or "after" the server has run it and before the client has the answer.
     */
    stopAt(which: RegExp | number, when: "before" | "after") {
      let seen = 0
      const matches = (text: string) => (typeof which === "number" ? seen++ === which : which.test(text))
      return new Promise((resolve) => traps.add({ matches, when, resolve }))
    },
    disarm: () => traps.clear(),
    async stop() {
      for (const socket of sockets) socket.destroy()
      await once(server.close(), "close")
    }
  }
}
