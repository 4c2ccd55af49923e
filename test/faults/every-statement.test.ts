import { describe, expect, inject, test } from "vitest"
import { driverSetups, survivesOnPostgresJs } from "./support/database.ts"
import { faultKinds, injectEverywhere, killEverywhere } from "./support/injection.ts"

// The soak runs each kind on both APIs.
const apiFor = (kind: string) => (kind === "interrupt" || kind === "cut" ? "effect" : "promise")

const setups = driverSetups.filter(({ host, driver }) => driver === "pg" || survivesOnPostgresJs(host))

describe.each(setups)("a fault at every statement of a commit [$host, $driver]", ({ host, driver }) => {
  // Only a lost connection looks different on another driver. The soak runs the rest there too.
  const kinds = driver === "pg" ? faultKinds : ["terminate", "cut"]

  test.each(kinds)("%s leaves all or nothing, says which, and frees the connection", async (kind) => {
    const results = await injectEverywhere(inject("databaseUrl"), { host, driver, api: apiFor(kind) }, kind)
    expect(results.length).toBeGreaterThanOrEqual(24)
  })

  test.each(kinds)("so does %s, for a commit of one statement", async (kind) => {
    const setup = { host, driver, api: apiFor(kind) }
    const results = await injectEverywhere(inject("databaseUrl"), setup, kind, "update many")
    expect(results).toHaveLength(4)
  })

  test.runIf(driver === "pg")("a killed process leaves all or nothing", async () => {
    expect(await killEverywhere(inject("databaseUrl"), { host })).toContain("killed stored")
  })
})
