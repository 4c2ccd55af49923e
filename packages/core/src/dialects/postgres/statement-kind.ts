import type { StatementKind } from "../../base/statement.ts"
import { defaultSyntax } from "../../sql/default-syntax.ts"
import { memoByText } from "../../sql/lexer-memo.ts"
import { termsOf } from "../../sql/lexer-terms.ts"
import { type ChangeKind, changeInTerms, kindOfTerms } from "../../sql/statement-kind.ts"
import { callsUnknown } from "./lexer-calls.ts"
import { changesPlace } from "./settings.ts"

/** What can be told about any SQL text without asking the server. When in doubt, it gives the cautious answer. */
export const inspectSql: (text: string) => StatementKind = memoByText((text) => {
  const terms = termsOf(text, defaultSyntax)
  return Object.freeze({
    ...kindOfTerms(terms),
    callsUnknown: callsUnknown(terms),
    takesLocks: /\bfor\s+(update|share|no\s+key|key\s+share)\b/i.test(text),
    changesPlace: changesPlace(text)
  })
})

export const changeIn: (text: string) => ChangeKind = memoByText((text) => changeInTerms(termsOf(text, defaultSyntax)))
