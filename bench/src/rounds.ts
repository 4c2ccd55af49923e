export interface Pace {
  readonly rounds: number
  readonly warmUps: number
}

export const shareOf = ({ rounds, warmUps }: Pace, share: number): Pace => ({
  rounds: Math.max(1, Math.round(rounds * share)),
  warmUps: Math.round(warmUps * share)
})

/** A row of a balanced Latin square. A mere rotation would keep everyone behind the same neighbour, and its garbage. */
function orderFor<A>(entries: ReadonlyArray<A>, round: number): A[] {
  const { length } = entries
  return entries.map((_, turn) => entries[(round + (turn % 2 ? (turn + 1) / 2 : length - turn / 2)) % length] as A)
}

/** Gives each entry one turn in each round. */
export async function takeTurns<A>(
  title: string,
  entries: ReadonlyArray<A>,
  { rounds, warmUps }: Pace,
  turn: (entry: A, counts: boolean) => Promise<void>
): Promise<void> {
  if (entries.length === 0) return
  const started = performance.now()
  process.stderr.write(`${title} `)
  for (let round = 0; round < warmUps + rounds; round++) {
    for (const entry of orderFor(entries, round)) await turn(entry, round >= warmUps)
    process.stderr.write(".")
  }
  process.stderr.write(` ${((performance.now() - started) / 1_000).toFixed(0)} s\n`)
}
