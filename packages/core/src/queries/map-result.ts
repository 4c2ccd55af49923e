import * as Effect from "effect/Effect"
import type { Id, KeyTexts } from "../base/mapped.ts"
import { idOfTexts } from "../base/mapped.ts"
import { unmappable } from "../base/mismatch.ts"
import { blameCatalog } from "../base/outdated.ts"
import type { Row } from "../base/values.ts"
import type { Instance } from "../entity/instance.ts"
import { assemble } from "../mapping/assemble.ts"
import type { Binding } from "../mapping/binding.ts"
import { flattened } from "../mapping/mapper.ts"
import type { Run } from "../mapping/reader.ts"
import type { Node } from "../mapping/target.ts"
import { fetchByKey } from "../session/select-rows.ts"
import type { Session } from "../session/session.ts"
import type { Entry } from "../tracking/space.ts"
import type { Answer } from "./query.ts"

/** Maps rows to a target. Entities whose values the host may have altered are first read again by key. */
export const mapResult = Effect.fnUntraced(function* (
  session: Session,
  node: Node,
  { result, readAt }: Omit<Answer, "changedRows">,
  offset = 0
) {
  const rows: ReadonlyArray<Row> = flattened(node, result)
  if (rows.length === 0) return []
  const { map } = session
  const plan = session.catalog.mapper.plan(node, result, rows)
  const wanted = new Map<Binding, Map<Id, KeyTexts>>()
  const reread = new Map<Binding, ReadonlyMap<Id, ReadonlyArray<Entry>>>()
  const warnings: Array<string> = []
  const run: Run = {
    track: (binding, entity) => map.entityOf(map.track(map.space(binding), run.admit(binding, entity), readAt)),
    admit(binding, entity) {
      const mismatch = session.scope.mismatchIn(binding, entity, "Limit the query to the unit's scope.")
      if (mismatch !== undefined) throw mismatch
      return entity
    },
    recover({ root, key: slots }, key): Instance | null | undefined {
      const id = idOfTexts(slots, key)
      const found = reread.get(root)
      const [entry] = found?.get(id) ?? []
      if (found !== undefined) return entry === undefined ? null : map.entityOf(entry)
      wanted.set(root, (wanted.get(root) ?? new Map()).set(id, key))
      return undefined
    },
    warn: (message) => warnings.push(message)
  }
  const pass = (): Array<unknown> => {
    try {
      return assemble(plan, rows, run, offset)
    } catch (error) {
      throw blameCatalog(unmappable(error, node.name))
    }
  }
  let values = pass()
  for (const [root, keys] of wanted) reread.set(root, yield* fetchByKey(session, root, keys))
  if (wanted.size > 0) values = pass()
  for (const warning of warnings) yield* Effect.logWarning(warning)
  return values
})
