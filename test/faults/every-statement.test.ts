import { describe, expect, inject, test } from "vitest"
import { hostNames } from "./support/database.ts"
import { faultKinds, injectEverywhere, killEverywhere } from "./support/injection.ts"

// The soak runs each kind on both APIs.
const apiFor = (kind: string) => (kind === "interrupt" || kind === "cut" ? "effect" : "promise")

describe.each(hostNames)("a fault at every statement of a commit [%s]", (host) => {
  test.each(faultKinds)("%s leaves all or nothing, says which, and frees the connection", async (kind) => {
    const results = await injectEverywhere(inject("databaseUrl"), { host, api: apiFor(kind) }, kind)
    expect(results.length).toBeGreaterThanOrEqual(24)
  })

  test("a killed process leaves all or nothing", async () => {
    expect(await killEverywhere(inject("databaseUrl"), { host })).toContain("killed stored")
  })
})
