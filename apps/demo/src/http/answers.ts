import * as Effect from "effect/Effect"
import type * as Rowbound from "rowbound"
import { BadRequest, Conflict, NotFound, PreconditionFailed } from "./errors.ts"

export const badRequest = ({ message }: Rowbound.ValidationError | Rowbound.InvalidCursor) =>
  Effect.fail(new BadRequest({ message }))

export const notFound = ({ entity, key }: Pick<Rowbound.NotFound, "entity" | "key">) =>
  Effect.fail(new NotFound({ message: `${entity} ${key} does not exist.` }))

export const conflict = (message: string) => Effect.fail(new Conflict({ message }))

export const stale = ({ entity, key }: Rowbound.VersionConflict) =>
  Effect.fail(new PreconditionFailed({ message: `${entity} ${key} has changed. Read it again for its current ETag.` }))
