import { expect, test, vi } from "vitest"
import { emptyDatabase, emptyFolder, launch } from "./support.ts"

const address = /http:\/\/127\.0\.0\.1:\d+/

test("the server outlives lost connections, and drops its schema on SIGTERM", async () => {
  const { url, column, schemas } = await emptyDatabase()
  const server = launch("serve", { DATABASE_URL: url, BOOKSHOP_HOST: "drizzle", PORT: "0" })
  await vi.waitFor(() => expect(server.output()).toMatch(address), { timeout: 50_000 })
  const status = async () => (await fetch(`${address.exec(server.output())?.[0]}/books/1`)).status
  expect(server.output()).toContain("on drizzle")
  expect(await status()).toBe(200)
  expect(await schemas()).toEqual([expect.stringMatching(/^bookshop_/), "public"])

  await column(
    "select pg_terminate_backend(pid, 5000) from pg_stat_activity where datname = current_database() and pid <> pg_backend_pid()"
  )
  await vi.waitFor(() => expect(server.output()).toContain("connection was lost"), { timeout: 10_000 })
  expect(await status()).toBe(200)

  server.child.kill("SIGTERM")
  expect(await server.exitCode, server.output()).toBe(130)
  expect(await schemas()).toEqual(["public"])
})

test("the server runs on SQLite with --sqlite, and removes its file on SIGTERM", async () => {
  const { settings, shops } = emptyFolder()
  const server = launch("serve", { ...settings, PORT: "0" }, ["--sqlite"])
  await vi.waitFor(() => expect(server.output()).toMatch(address), { timeout: 50_000 })
  expect(server.output()).toContain("on kysely and SQLite")
  expect((await fetch(`${address.exec(server.output())?.[0]}/books/1`)).status).toBe(200)
  expect(shops()).toHaveLength(1)

  server.child.kill("SIGTERM")
  expect(await server.exitCode, server.output()).toBe(130)
  expect(shops()).toEqual([])
})
