import * as Effect from "effect/Effect"
import type { Work } from "../base/failure.ts"
import type { Id } from "../base/mapped.ts"
import { relationsOf } from "../entity/relations.ts"
import type { Binding } from "../mapping/binding.ts"
import type { Link, Relation } from "../mapping/relation.ts"
import { cascades, startsCascade } from "../mapping/relation.ts"
import type { OwnerKey } from "../session/children.ts"
import { childrenOf, forwardsTo, ownerKeyOf } from "../session/children.ts"
import { relationOf } from "../session/resolve-relation.ts"
import { WantedRows } from "../session/select-rows.ts"
import type { Session } from "../session/session.ts"
import type { Claim, Draft } from "../tracking/draft.ts"
import { Insertion, idOfValues } from "../tracking/insertion.ts"
import type { Ledger } from "../tracking/ledger.ts"
import { endOf, LinkChanges } from "../tracking/link-changes.ts"
import { staleCopy } from "../tracking/refusals.ts"
import { versionOf } from "../tracking/revision.ts"
import type { Entry } from "../tracking/space.ts"

/** A stored row that goes. */
export interface Removal {
  readonly claim: Claim
  /** By the staging clock. What came to depend on the row later does not go with it. */
  readonly at: number
  /** The row stays, marked as deleted. */
  readonly isSoft: boolean
}

/** The rows that a flush removes: those that the user did, the orphans, and all that these own. */
export class Removals {
  readonly stored = new Map<Ledger, Map<Id, Removal>>()
  /** Added rows that will not be inserted, with the time. */
  readonly added: Map<Insertion, number>
  /** Added rows that will be inserted as soft-deleted, with the time. */
  readonly addedAsDeleted = new Map<Insertion, number>()
  /** The links that go with their owners. */
  links: ReadonlyArray<LinkChanges> = []
  /** Those whose children have yet to be looked for. */
  #unvisited: Array<Removal | Insertion>

  constructor(private readonly session: Session) {
    this.added = new Map(session.staging.cancelled)
    this.#unvisited = [...this.added.keys()]
  }

  get all(): ReadonlyArray<Removal> {
    return [...this.stored.values()].flatMap((rows) => [...rows.values()])
  }

  /** Once the cascade has run. */
  copy(): Removals {
    const copy = new Removals(this.session)
    copy.#unvisited = []
    for (const [ledger, rows] of this.stored) copy.stored.set(ledger, new Map(rows))
    for (const [insertion, at] of this.added) copy.added.set(insertion, at)
    for (const [insertion, at] of this.addedAsDeleted) copy.addedAsDeleted.set(insertion, at)
    copy.links = this.links
    return copy
  }

  of(binding: Binding, id: Id): Removal | undefined {
    if (this.stored.size === 0) return undefined
    const space = this.session.map.space(binding)
    return this.stored.get(space.ledger)?.get(space.rowId(id))
  }

  remove(claim: Claim, at: number, isSoft = false): void {
    const earlier = this.of(claim.binding, claim.id)
    if (earlier !== undefined && (isSoft || !earlier.isSoft)) return
    const space = this.session.map.space(claim.binding)
    const rows = this.stored.get(space.ledger) ?? new Map<Id, Removal>()
    const removal = { claim, at, isSoft }
    this.stored.set(space.ledger, rows.set(space.rowId(claim.id), removal))
    if (startsCascade(claim.binding)) this.#unvisited.push(removal)
  }

  cancel(insertion: Insertion, at: number, isSoft = false): void {
    if (this.added.has(insertion) || (isSoft && this.addedAsDeleted.has(insertion))) return
    if (isSoft) this.addedAsDeleted.set(insertion, at)
    else this.added.set(insertion, at)
    this.#unvisited.push(insertion)
  }

  /** Adds what the rows so far own, with one read for each relation and level. */
  cascade(): Work<void> {
    return Effect.gen({ self: this }, function* () {
      while (this.#unvisited.length > 0) {
        const owners = new Map<Relation, Array<Removal | Insertion>>()
        const level = this.#unvisited
        this.#unvisited = []
        for (const binding of new Set(level.map(bindingOf))) {
          for (const spec of [...relationsOf(binding.model).values()].filter(cascades)) {
            const relation = yield* relationOf(this.session, binding.model, spec)
            owners.set(relation, (owners.get(relation) ?? []).concat(level.filter((row) => bindingOf(row) === binding)))
          }
        }
        for (const [relation, rows] of owners) {
          const [soft, hard] = [rows.filter((row) => this.#isSoft(row)), rows.filter((row) => !this.#isSoft(row))]
          // What cannot be soft-deleted stays with its soft-deleted owner, which may yet be restored.
          if (relation.through !== undefined) this.#removeLinks(relation.through, hard)
          else yield* this.#removeChildren(relation, hard, false)
          if (relation.through === undefined && relation.target.deleted !== undefined)
            yield* this.#removeChildren(relation, soft, true)
        }
      }
    })
  }

  #removeLinks(through: Link, owners: ReadonlyArray<Removal | Insertion>): void {
    if (owners.length === 0) return
    const changes = new LinkChanges(through)
    this.links = [...this.links, changes]
    for (const owner of owners) {
      const end = endOf(bindingOf(owner), owner instanceof Insertion ? owner : owner.claim.basis, through.from)
      // An added row may only have repeated the key of a stored one, whose links stay.
      changes.keepOnly(end, [], this.#timeOf(owner), !(owner instanceof Insertion))
    }
  }

  #removeChildren(relation: Relation, owners: ReadonlyArray<Removal | Insertion>, isSoft: boolean): Work<void> {
    if (owners.length === 0) return Effect.void
    const { session } = this
    session.checkWritable(relation.target)
    const wanted = new WantedRows()
    for (const owner of owners) {
      if (owner instanceof Insertion || relation.ownerSlots === relation.owner.key) continue
      const { binding, id, basis } = owner.claim
      if (session.map.space(binding).fresh(id) === undefined) wanted.add(binding, id, basis)
    }
    const keysOf = (): ReadonlyArray<OwnerKey> => owners.map((owner) => this.#keyOf(relation, owner))
    return Effect.map(
      Effect.flatMap(wanted.read(session), () => childrenOf(session, relation, keysOf(), !isSoft)),
      (found) => {
        found.forEach((children, index) => {
          const at = this.#timeOf(owners[index] as Removal | Insertion)
          for (const child of children) {
            if (child instanceof Insertion) this.cancel(child, at, isSoft)
            else this.remove(claimOn(child), at, isSoft)
          }
        })
      }
    )
  }

  #keyOf(relation: Relation, owner: Removal | Insertion): OwnerKey {
    const until = this.#timeOf(owner)
    if (owner instanceof Insertion) {
      return {
        stored: undefined,
        staged: idOfValues(relation.targetSlots, forwardsTo(owner, relation.ownerSlots)),
        until
      }
    }
    const { binding, id, basis } = owner.claim
    const space = this.session.map.space(binding)
    const stored = relation.ownerSlots === relation.owner.key ? basis : space.entries.get(id)?.stored
    if (stored === undefined) throw staleCopy(binding, basis)
    return ownerKeyOf(relation, stored, space.draft(id), until)
  }

  #isSoft(row: Removal | Insertion): boolean {
    return row instanceof Insertion ? !this.added.has(row) : row.isSoft
  }

  #timeOf(row: Removal | Insertion): number {
    return row instanceof Insertion ? ((this.added.get(row) ?? this.addedAsDeleted.get(row)) as number) : row.at
  }
}

const bindingOf = (row: Removal | Insertion): Binding => (row instanceof Insertion ? row.binding : row.claim.binding)

/** A staged copy's version is still checked if a cascade takes its row. */
function claimOn({ space, id, stored }: Entry): Claim {
  const binding = space.root.memberOf(stored)
  return (
    space.draft(id)?.claims.find((it) => it.binding === binding) ?? {
      binding,
      id,
      basis: stored,
      version: versionOf(binding, stored)
    }
  )
}

/** Those that the user asked for, and what they own. */
export function removalsOf(session: Session, drafts: ReadonlyArray<Draft>): Work<Removals> {
  const removals = new Removals(session)
  for (const { removal, claims } of drafts) {
    if (removal !== undefined)
      removals.remove(claims.find(({ binding }) => binding === removal.binding) as Claim, removal.at, removal.isSoft)
  }
  return session.staging.mayCascade ? Effect.as(removals.cascade(), removals) : Effect.succeed(removals)
}

/** Adds the orphans, and what they own. The drafts' rows have been read. */
export function addOrphans({ map, staging }: Session, drafts: ReadonlyArray<Draft>, removals: Removals): Work<void> {
  for (const { departures, claims } of drafts) {
    for (const { binding: by, ifStored } of departures) {
      const claim = claims.find(({ binding }) => binding === by) as Claim
      const space = map.space(by)
      const stored = space.entries.get(claim.id)?.stored ?? claim.basis
      // An orphan goes only now, unless a new row has taken its key.
      if (ifStored.every((slot) => slot.textIn(stored) !== null))
        removals.remove(claim, space.added(claim.id)?.addedAt ?? Infinity, by.deleted !== undefined)
    }
  }
  for (const insertion of staging.insertions)
    if (insertion.departures.length > 0) removals.cancel(insertion, Infinity, insertion.binding.deleted !== undefined)
  return removals.cascade()
}
