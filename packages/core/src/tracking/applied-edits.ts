import { type Edit, Instance } from "../entity/instance.ts"
import type { Mark } from "./mark.ts"
import type { Revisions } from "./revision.ts"

export interface Applied {
  readonly mark: Mark
  /** Those of the row just afterwards. */
  readonly revisions: Revisions
}

/** The edits and rebuilt copies that one unit has applied. It keeps none of them alive. */
export class AppliedEdits {
  #others: WeakMap<Edit | Instance, Applied> | undefined

  constructor(private readonly unit: object) {}

  get(edit: Edit | Instance): Applied | undefined {
    const note = noteOn(edit)
    return note?.mark.unit === this.unit ? note : this.#others?.get(edit)
  }

  set(edit: Edit | Instance, applied: Applied): void {
    if (edit instanceof Instance || (noteOn(edit)?.mark.unit ?? this.unit) !== this.unit) {
      this.#others ??= new WeakMap()
      this.#others.set(edit, applied)
    } else {
      edit.note = applied
    }
  }

  delete(edit: Edit | Instance): void {
    this.#others?.delete(edit)
    if (!(edit instanceof Instance) && noteOn(edit)?.mark.unit === this.unit) edit.note = undefined
  }
}

const noteOn = (edit: Edit | Instance): Applied | undefined =>
  edit instanceof Instance ? undefined : (edit.note as Applied | undefined)
