import { expect, test, vi } from "vitest"
import { emptyDatabase, launch } from "./support.ts"

test("the server outlives lost connections, and drops its schema on SIGTERM", async () => {
  const { url, column, schemas } = await emptyDatabase()
  const server = launch("serve", { DATABASE_URL: url, BOOKSHOP_HOST: "drizzle", PORT: "0" })
  const address = /http:\/\/127\.0\.0\.1:\d+/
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
