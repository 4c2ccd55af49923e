/** What the docs promise for an operation. `why` names the rule, for reports and for the counts of what was covered. */

const verdict = (outcome: string, rank: number) => (why?: string) => ({ outcome, rank, why })

export const mustSucceed = verdict("must succeed", 0)
/** A VersionConflict at once, or success. */
export const mayBeRefused = verdict("may be refused", 1)
/** A VersionConflict at once or at the flush, or success. */
export const mayConflict = verdict("may conflict", 2)
/** A VersionConflict at once or at the flush. */
export const mustConflict = verdict("must conflict", 3)
/** A VersionConflict at once. */
export const mustBeRefused = verdict("must be refused", 4)

export const strictest = (verdicts) =>
  verdicts.reduce((a, b) => (b.rank > a.rank || (b.rank === a.rank && !a.why) ? b : a), mustSucceed())

export const skipped = Symbol("skipped")

/** Leaves out a step that has nothing to work on, would break a constraint, or whose result the docs leave open. */
export function skip(): never {
  throw skipped
}
