import * as Effect from "effect/Effect"
import { checkNames } from "../base/checks.ts"
import { idOfTexts } from "../base/mapped.ts"
import type { Binding } from "../mapping/binding.ts"
import { keyTextsOf } from "../mapping/predicate.ts"
import { getAll } from "../reading/look-up.ts"
import type { Session } from "../session/session.ts"
import { stage } from "./stage.ts"

/** The rows are read first: their foreign keys decide the order of the deletes, and their relations may cascade. */
export const removeByKeys = Effect.fnUntraced(function* (
  session: Session,
  binding: Binding,
  keys: ReadonlyArray<unknown>,
  options: { readonly version?: unknown } | undefined
) {
  checkNames(options, ["version"])
  session.checkWritable(binding)
  const added = keys.map((key) => session.map.space(binding).added(idOfTexts(binding.key, keyTextsOf(binding, key))))
  const stored = yield* getAll(
    session,
    binding,
    keys.filter((_, index) => added[index] === undefined)
  )
  yield* stage(
    session,
    [...added.flatMap((insertion) => insertion ?? []), ...stored].map((subject) => ({
      kind: "remove",
      subject,
      version: options?.version
    }))
  )
})
