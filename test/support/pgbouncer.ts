import { spawn, spawnSync } from "node:child_process"
import { once } from "node:events"
import { chmodSync, mkdtempSync, rmSync, writeFileSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import pg from "pg"
import { outcomeOf, until, withPort } from "../faults/support/database.ts"
import { freePort } from "./postgres-server.ts"

export const findPgBouncer = (): string | undefined =>
  ["pgbouncer", "/usr/sbin/pgbouncer"].find((command) => spawnSync(command, ["--version"]).status === 0)

/** In transaction mode, with fewer server connections than it will have clients. */
export async function startPgBouncer(command: string, serverUrl: string) {
  const { port: serverPort, username, password } = new URL(serverUrl)
  const port = await freePort()
  const folder = mkdtempSync(join(tmpdir(), "rowbound-pgbouncer-"))
  chmodSync(folder, 0o755)
  const settings = [
    "[databases]",
    `* = host=127.0.0.1 port=${serverPort} user=${username} password=${password}`,
    "[pgbouncer]",
    "listen_addr = 127.0.0.1",
    `listen_port = ${port}`,
    "unix_socket_dir =",
    "auth_type = any",
    "pool_mode = transaction",
    "default_pool_size = 8",
    // It refuses to run as root.
    process.getuid?.() === 0 ? "user = nobody" : ""
  ]
  writeFileSync(join(folder, "pgbouncer.ini"), `${settings.join("\n")}\n`)
  const child = spawn(command, [join(folder, "pgbouncer.ini")], { stdio: "ignore" })
  const ended = once(child, "close")
  process.once("exit", () => child.kill("SIGKILL"))
  const route = (url: string) => withPort(url, port)
  await until("PgBouncer answers", async () => {
    const client = new pg.Client(route(serverUrl))
    return (await outcomeOf(client.connect().then(() => client.end()))) === "success"
  })
  return {
    route,
    async stop() {
      child.kill("SIGKILL")
      await ended
      rmSync(folder, { recursive: true, force: true })
    }
  }
}
