import { SerializationFailure } from "./errors.ts"

const suspects = new WeakSet<object>()

/** Marks an error that an outdated catalog may have caused, so that the unit looks again before it reports it. */
export function blameCatalog<E>(error: E): E {
  if (typeof error === "object" && error !== null) suspects.add(error)
  return error
}

export const blamesCatalog = (error: unknown): boolean => suspects.has(error as object)

export const changedMeanwhile = (entity: string | undefined, original?: () => unknown): SerializationFailure =>
  new SerializationFailure({
    entity,
    retryable: true,
    original: original ?? (() => undefined),
    message: `${entity === undefined ? "A table" : `The table of ${entity}`} was altered while the unit was using it. Retry the unit.`
  })
