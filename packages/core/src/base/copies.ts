// A monorepo or a reloaded bundle can load Rowbound twice. Each copy keeps private state about its objects, so they
// cannot be mixed. This mark lets one copy recognise the other's, and say so.

import { DefinitionError } from "./errors.ts"

const mark = Symbol.for("rowbound/copy")

const thisCopy = {}

/** Marks a class's instances and subclasses. */
export function markAsOurs(type: { readonly prototype: object }): void {
  Object.defineProperty(type.prototype, mark, { value: thisCopy })
}

export function isFromOtherCopy(value: unknown): boolean {
  const holder: unknown = typeof value === "function" ? value.prototype : value
  return typeof holder === "object" && holder !== null && mark in holder && holder[mark] !== thisCopy
}

export function checkSameCopy(value: unknown, subject: string): void {
  if (!isFromOtherCopy(value)) return
  throw new DefinitionError({
    subject,
    message: `Two copies of Rowbound are loaded, and ${subject} comes from the other one. Keep one: \`npm ls rowbound\` lists them, and \`npm dedupe\` may merge them.`
  })
}
