/**
 * SQLite gives the generated keys of rolled-back rows out again, so such a number may come to mean another row, while
 * the reference's name for it does not. The copies of the lost rows stay in play: Rowbound must still refuse those.
 */
import { originOf } from "./reference/copies.ts"

export const hasLostKey = ({ lostKeys }, address: string): boolean =>
  address.split(/[ ,]/).some((part) => lostKeys.has(part))

/** Call it before a rollback. It drops the copies that know such a row only by its number. */
export function loseKeys(trial): void {
  const { reference, lostKeys, copies } = trial
  if (!trial.database.isSqlite) return
  for (const { kind, address } of reference.log.slice(reference.scopes.at(-1).logLength))
    if (kind === "add" && /^\w+ \w+\.id$/.test(address)) lostKeys.add(address.split(" ")[1])
  const pointsAtOne = (copy) => Object.values(copy.shows ?? {}).some((value) => lostKeys.has(value))
  copies.drop((copy) => pointsAtOne(copy) || (originOf(copy).isRebuilt && hasLostKey(trial, copy.address)))
}
