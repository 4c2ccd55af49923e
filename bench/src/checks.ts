export function expectChanged(count: number | bigint | null | undefined, expected = 1): void {
  if (Number(count) !== expected) throw new Error("A version check failed")
}

/** Drizzle gives the driver's own result: pg, postgres.js, libSQL and better-sqlite3 each name the count differently. */
export function countOf(result: unknown): number | undefined {
  const { rowCount, count, rowsAffected, changes } = result as Partial<Record<string, number>>
  return rowCount ?? count ?? rowsAffected ?? changes
}

export function present<A>(row: A | null | undefined): A {
  if (row === undefined || row === null) throw new Error("A row is missing")
  return row
}

/** Gives a check that throws when a contender's data differs from that of the first to do the same work. */
export function sameData(): (work: string, contender: string, digest: string) => void {
  const firsts = new Map<string, { contender: string; digest: string }>()
  return (work, contender, digest) => {
    const first = firsts.get(work) ?? { contender, digest }
    if (first.digest !== digest) throw new Error(`${contender} and ${first.contender} give other data for "${work}"`)
    firsts.set(work, first)
  }
}
