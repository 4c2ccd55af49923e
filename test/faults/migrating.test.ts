import { expect, inject, test } from "vitest"
import { setups } from "./support/database.ts"
import { migrateUnderLoad } from "./support/migrating.ts"

test.each([setups[0], setups.at(-1)])("migrations under load alter no value, on $host", async (setup) => {
  const outcomes = await migrateUnderLoad(inject("databaseUrl"), setup, 10)
  expect(outcomes.success).toBeGreaterThanOrEqual(80)
})
