import type { AsyncLocalStorage } from "node:async_hooks"
import type { Frame } from "../session/frame.ts"

// Promises have no context of their own. Where the platform can supply one, it tells which nested unit a call is in.
let storage: AsyncLocalStorage<Frame> | undefined
let running = 0

export const frameOfCaller = (): Frame | undefined => (running === 0 ? undefined : storage?.getStore())

export async function inFrame<A>(frame: Frame, body: () => A | Promise<A>): Promise<A> {
  if (storage === undefined) {
    // An import would stop the package from being bundled for a browser.
    const hooks = globalThis.process?.getBuiltinModule?.("node:async_hooks")
    if (hooks === undefined) return body()
    storage = new hooks.AsyncLocalStorage()
  }
  running++
  try {
    return await storage.run(frame, body)
  } finally {
    // While it is enabled, older versions of Node make every promise slower.
    if (--running === 0) storage.disable()
  }
}
