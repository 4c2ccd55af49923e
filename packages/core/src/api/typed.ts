// Below the API every entity is an `Instance`. Its class comes from the operation's arguments, and these say so.

import type { Instance } from "../entity/instance.ts"
import type { AnyEntity } from "../entity/types.ts"
import type { Insertion } from "../tracking/insertion.ts"
import type { NetChange } from "../unit/changes.ts"
import type { Change } from "./data-types.ts"
import type { Pending } from "./unit.ts"

export const asEntity = <E extends AnyEntity>(instance: Instance): E => instance as unknown as E

export const asEntities = <E extends AnyEntity>(instances: ReadonlyArray<Instance>): Array<E> =>
  instances as unknown as Array<E>

export const asPendings = <E extends AnyEntity>(insertions: ReadonlyArray<Insertion>): Array<Pending<E>> =>
  insertions as unknown as Array<Pending<E>>

export const asInstance = (given: AnyEntity): Instance => given as unknown as Instance

export const asChanges = <E extends AnyEntity>(changes: ReadonlyArray<NetChange>): Array<Change<E>> =>
  changes as unknown as Array<Change<E>>
