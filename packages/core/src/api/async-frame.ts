// Promises have no context of their own. Where the platform can supply one, it tells which units a call is in.

import type { AsyncLocalStorage } from "node:async_hooks"
import type { Frame } from "../session/frame.ts"

/** The frames around a call, from the innermost. */
export interface Surroundings {
  readonly frame: Frame
  readonly outer: Surroundings | undefined
}

// An import would stop the package from being bundled for a browser.
const hooks = globalThis.process?.getBuiltinModule?.("node:async_hooks")

const storage: AsyncLocalStorage<Surroundings | undefined> | undefined = hooks && new hooks.AsyncLocalStorage()

export const canTellSurroundings = storage !== undefined

export const surroundings = (): Surroundings | undefined => storage?.getStore()

export function frameAround(isWanted: (frame: Frame) => boolean): Frame | undefined {
  let at = surroundings()
  while (at !== undefined && !isWanted(at.frame)) at = at.outer
  return at?.frame
}

/** The innermost frame of this unit that the caller is in, if the unit has any besides its first. */
export const frameOfCaller = ({ session }: Frame): Frame | undefined =>
  session.hasNested ? frameAround((frame) => frame.session === session) : undefined

export const inSurroundings = <A>(given: Surroundings | undefined, body: () => A): A =>
  storage === undefined ? body() : storage.run(given, body)

/** `outer` is from when the work was asked for. A fiber may since have been resumed from anywhere. */
export function inFrame<A>(frame: Frame, outer: Surroundings | undefined, body: () => A): A {
  let open = outer
  // Or a chain of units, each started from the last, would keep them all in memory.
  while (open?.frame.closed) open = open.outer
  return inSurroundings({ frame, outer: open }, body)
}
