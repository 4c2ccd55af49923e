import assert from "node:assert/strict"
import { writeFileSync } from "node:fs"
import { Dice } from "../model/dice.ts"
import { audit, tally } from "./audit.ts"
import { finished, tellerSetups, withBranch } from "./branch.ts"
import { moments } from "./death.ts"

/** A victim that is still alive after this many transfers has missed its moment. */
const lifetime = 500

/** Each of the moments on each host, `rounds` times. */
function plan(seed: number, rounds: number, chosen: string[]) {
  const dice = new Dice(seed)
  const round = (index: number) =>
    chosen.flatMap((moment) =>
      tellerSetups.slice(0, 2).map(({ host }) => ({
        setup: { host, api: index % 2 === 0 ? "promise" : "effect", waits: true },
        // With one worker, the transfer that was cut short is the one that met the moment.
        workers: moment === "at random" ? 4 : 1,
        death: { moment, fraction: dice.roll() / 2 ** 32 }
      }))
    )
  return Array.from({ length: rounds }, (_, index) => round(index))
    .flat()
    .map((victim, index) => ({ ...victim, name: `victim${index}`, seed: dice.roll() % 1_000, transfers: lifetime }))
}

/** Checks what became of each victim's last transfer, and counts that by the moment. */
function fatesOf(victims, receipts) {
  const fates = { "killed inside COMMIT": 0 }
  for (const { name, death } of victims) {
    const own = receipts.filter(({ teller }) => teller === name)
    const open = own.filter(({ kind, outcome }) => kind === "transfer" && outcome === undefined)
    const fate = open.length === 0 ? "between transfers" : open.some(({ isStored }) => isStored) ? "stored" : "absent"
    assert.equal(fate, moments[death.moment] ?? fate, `${name} was killed ${death.moment}`)
    fates[`${death.moment}: ${fate}`] = (fates[`${death.moment}: ${fate}`] ?? 0) + 1
    if (own.some(({ isInCommit }) => isInCommit)) fates["killed inside COMMIT"]++
  }
  return Object.fromEntries(Object.entries(fates).sort())
}

/** Kills one process after another. Two more work throughout, and must each store five transfers after the last kill. */
export const killOnFile = ({ seed, rounds, at = Object.keys(moments), ...place }) =>
  withBranch(place, async (database, startTeller) => {
    const lastRound = `${database.file}.last-round`
    const victims = plan(seed, rounds, at)
    const survivors = tellerSetups
      .filter(({ waits }) => !waits)
      .map((setup, index) => ({ setup, name: `survivor${index}`, seed: seed * 10 + index }))
    const colleagues = survivors.map(({ name }) => name)
    async function killAll() {
      for (const victim of victims) {
        const { signal, stderr } = await startTeller({ ...victim, colleagues }).ended
        assert.equal(signal, "SIGKILL", `${victim.name} was not killed ${victim.death.moment}\n${stderr}`)
      }
      writeFileSync(lastRound, "")
    }
    const working = survivors.map((survivor) => startTeller({ ...survivor, workers: 2, transfers: 5, lastRound }))
    await Promise.all([finished(working), killAll()])
    const receipts = audit(database, [...colleagues, ...victims.map(({ name }) => name)])
    return { kills: victims.length, ...fatesOf(victims, receipts), ...tally(receipts) }
  })
