import { expect, inject, test } from "vitest"
import { checkModel } from "./model/run.ts"
import { setups } from "./support/database.ts"

test.each(setups.map((setup, index) => ({ ...setup, seed: index + 1 })))(
  "the database and every read agree with the model [$host, $api]",
  async ({ seed, ...setup }) => {
    const counts = await checkModel(inject("databaseUrl"), setup, { seed, operations: 1_200 })
    for (const name of ["savepoints", "conflicts at a flush", "stale copies refused at once"])
      expect(counts[name], name).toBeGreaterThan(0)
  }
)
