import { audit, tally } from "./audit.ts"
import { finished, tellerSetups, withBranch } from "./branch.ts"

/** One process for each setup, with four workers each, until they have stored at least `transfers` in equal shares. */
export const contendOnFile = ({ seed, transfers, ...place }) =>
  withBranch(place, async (database, startTeller) => {
    const names = tellerSetups.map((_, index) => `teller${index}`)
    const shared = { workers: 4, transfers: transfers / names.length, colleagues: names }
    await finished(
      tellerSetups.map((setup, at) => startTeller({ ...shared, setup, name: names[at], seed: seed * 10 + at }))
    )
    return tally(audit(database, names))
  })
