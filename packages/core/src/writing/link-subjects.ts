import { ValidationError } from "../base/errors.ts"
import type { Instance } from "../entity/instance.ts"
import type { Model } from "../entity/model.ts"
import { modelOfInstance } from "../entity/model.ts"
import type { Relation } from "../mapping/relation.ts"
import type { Session } from "../session/session.ts"
import { Insertion } from "../tracking/insertion.ts"

export type Mode = "link" | "unlink" | "set"

export type Subject = Instance | Insertion

export const modelOfSubject = (subject: Subject): Model =>
  subject instanceof Insertion ? subject.binding.model : modelOfInstance(subject)

export function subjectOf({ staging }: Session, given: unknown): Subject {
  if (!(given instanceof Insertion)) return given as Instance
  if (given.entity !== undefined) return given.entity
  if (given.isStagedIn(staging.unit)) return given
  throw given.unusable()
}

export const refusal = ({ name, owner }: Relation, problem: string): ValidationError =>
  new ValidationError({
    entity: owner.model.name,
    field: name.slice(owner.model.name.length + 1),
    message: `${name} ${problem}`
  })
