/** Operations that move the moment of a flush or a read. None of them may change what a successful unit stores. */
import { flushCompletely } from "../reference/removal.ts"
import { forget } from "../reference/rivals.ts"

export const timing = {
  flush: (trial) => trial.call("flush", [], { plan: () => flushCompletely(trial.reference), flushes: true }),
  async evict(trial) {
    await trial.call("evict", [])
    forget(trial.reference, [...trial.reference.rows.values()])
  },
  async unrelatedWrite(trial) {
    await trial.call("sql", ["delete from unrelated"], {
      plan: () => flushCompletely(trial.reference),
      flushes: true,
      run: (query) => query.execute(),
      code: (call) => `${call}.execute()`
    })
    forget(trial.reference, [...trial.reference.rows.values()])
  }
}
