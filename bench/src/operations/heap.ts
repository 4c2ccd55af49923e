import { collectGarbage } from "../garbage.ts"
import type { ByName } from "../results.ts"
import type { Contender } from "./contender.ts"
import type { Fixture } from "./fixture.ts"

const items = 100_000

function heapUsed(): number {
  collectGarbage("major")
  collectGarbage("major")
  return process.memoryUsage().heapUsed
}

/** Bytes of heap for each of 100,000 rows while they are loaded and tracked. */
export async function heapPerRow(contenders: ReadonlyArray<Contender>, fixture: Fixture): Promise<ByName<number>> {
  await fixture.seed(items)
  const bytes: ByName<number> = {}
  for (const contender of contenders.filter(({ name }) => name !== "No transaction")) {
    // A driver may keep its last result until the next query.
    for (const other of contenders) await other.get(1)
    const before = heapUsed()
    await contender.hold(() => {
      bytes[contender.name] = (heapUsed() - before) / items
    })
  }
  return bytes
}
