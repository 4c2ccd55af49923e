// An operation fails long after it was called, when the stack holds only Rowbound's and Effect's frames. So the stack is
// taken at the call, and printed only if that is needed.

import { isFailure } from "./failure.ts"

export interface CallSite {
  readonly stack?: string
}

/** Enough to get past Rowbound's own frames. */
const depth = 10

/** Leaves out the frames from `entry` inwards. */
export function callSite(entry: (...args: never) => unknown): CallSite {
  const site = {}
  const { stackTraceLimit } = Error
  // Frozen built-ins refuse the assignment, and an application that wants no stacks sets 0.
  const isChanged = stackTraceLimit > depth && Reflect.set(Error, "stackTraceLimit", depth)
  Error.captureStackTrace?.(site, entry)
  if (isChanged) Error.stackTraceLimit = stackTraceLimit
  return site
}

const placed = new WeakSet<object>()

/** Gives one of Rowbound's errors the stack of the first call that it fails. */
export function calledFrom<E>(site: CallSite | undefined, error: E): E {
  if (!isFailure(error) || placed.has(error) || site?.stack === undefined) return error
  placed.add(error)
  const frames = site.stack.split("\n").filter((line) => /^\s+at |@/.test(line))
  if (frames.length > 0) Reflect.set(error, "stack", [`${error.name}: ${error.message}`, ...frames].join("\n"))
  return error
}
