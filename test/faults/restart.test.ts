import { expect, onTestFinished, test } from "vitest"
import { startPostgres } from "../support/postgres-server.ts"
import { restartUnderLoad } from "./support/restart.ts"

test("a server restart keeps what was committed, fails what was open, and the same pools carry on", async () => {
  const server = await startPostgres()
  onTestFinished(() => server.stop())
  expect(await restartUnderLoad(server)).toHaveLength(12)
})
