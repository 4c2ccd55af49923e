import { Effect } from "effect"
import { checkNames, listOf } from "../base/checks.ts"
import type { Work } from "../base/failure.ts"
import type { Instance } from "../entity/instance.ts"
import { modelOf } from "../entity/model.ts"
import { afterFlush, flush } from "../flush/flush.ts"
import type { Binding } from "../mapping/binding.ts"
import { builderSource } from "../queries/query.ts"
import { routineSource } from "../queries/routine.ts"
import { type CursorOptions, streamEntities } from "../queries/stream.ts"
import { expand } from "../reading/expand.ts"
import { count, exists, find, getAll, getOrNone, type ReadOptions } from "../reading/find.ts"
import { load } from "../reading/load.ts"
import { keyset, page } from "../reading/pages.ts"
import { evict, refresh, removeByKeys } from "../reading/refresh.ts"
import type { Session } from "../session/session.ts"
import type { Fragment } from "../sql/fragment.ts"
import { changesOf } from "../unit/changes.ts"
import type { Hook } from "../unit/commit.ts"
import { commit, rollback } from "../unit/commit.ts"
import { changeLinks } from "../writing/link.ts"
import { add, type Request, stage } from "../writing/stage.ts"
import { upsert } from "../writing/upsert.ts"
import { AnyQuery, type Shell, SqlQuery } from "./query.ts"

const first = <A>(work: Work<ReadonlyArray<A>>): Work<A | undefined> => Effect.map(work, (items) => items[0])

const oneOrMany = (given: unknown): ReadonlyArray<unknown> =>
  Array.isArray(given) || given instanceof Set ? [...given] : [given]

const insert = (session: Session, type: unknown, rows: ReadonlyArray<unknown>): Work<Array<unknown>> =>
  Effect.flatMap(add(session, type, rows), (added) =>
    Effect.map(flush(session), () => added.map(({ entity }) => entity))
  )

/** The operations of a unit, once for both APIs. `Unit` in types.ts gives their types and documents them. */
export class Operations {
  constructor(protected readonly shell: Shell) {}

  get(type: unknown, key: unknown, options?: ReadOptions): unknown {
    return this.on(type, (session, binding) => first(getAll(session, binding, [key], options)))
  }

  getOrNull(type: unknown, key: unknown, options?: ReadOptions): unknown {
    return this.on(type, (session, binding) =>
      Effect.map(getOrNone(session, binding, [key], options), ([found]) => found ?? null)
    )
  }

  getMany(type: unknown, keys: Iterable<unknown>, options?: ReadOptions): unknown {
    return this.on(type, (session, binding) => getAll(session, binding, listOf(keys), options))
  }

  find(type: unknown, options?: ReadOptions): unknown {
    return this.on(type, (session, binding) => find(session, binding, options))
  }

  count(type: unknown, options?: ReadOptions): unknown {
    return this.on(type, (session, binding) => count(session, binding, options))
  }

  exists(type: unknown, options?: ReadOptions): unknown {
    return this.on(type, (session, binding) => exists(session, binding, options))
  }

  page(type: unknown, options: ReadOptions): unknown {
    return this.on(type, (session, binding) => page(session, binding, options))
  }

  keyset(type: unknown, options: ReadOptions): unknown {
    return this.on(type, (session, binding) => keyset(session, binding, options))
  }

  stream(type: unknown, options?: ReadOptions & CursorOptions): unknown {
    return this.shell.stream((frame) => streamEntities(frame, (session) => session.bind(modelOf(type)), options))
  }

  load(reference: unknown): unknown {
    return this.shell.effect((frame) => load(frame, reference))
  }

  expand(given: unknown, relations: unknown): unknown {
    return this.run((session) => {
      const nodes = expand(session, oneOrMany(given) as ReadonlyArray<Instance>, relations)
      return Array.isArray(given) || given instanceof Set ? nodes : first(nodes)
    })
  }

  query(build: (db: never, select: never) => unknown): AnyQuery {
    return new AnyQuery(this.shell, builderSource(build))
  }

  sql(text: string | Fragment, params?: object): SqlQuery {
    return new SqlQuery(this.shell, text, params)
  }

  call(name: string, args: Record<string, unknown> = {}): AnyQuery {
    return new AnyQuery(this.shell, routineSource(name, args), false)
  }

  insert(type: unknown, values: unknown): unknown {
    return this.run((session) => first(insert(session, type, [values])))
  }

  insertMany(type: unknown, rows: Iterable<unknown>): unknown {
    return this.run((session) => insert(session, type, listOf(rows)))
  }

  add(type: unknown, values: unknown): unknown {
    return this.run((session) => first(add(session, type, [values])))
  }

  addMany(type: unknown, rows: Iterable<unknown>): unknown {
    return this.run((session) => add(session, type, listOf(rows)))
  }

  upsert(type: unknown, values: unknown, options?: { readonly on?: unknown }): unknown {
    return this.on(type, (session, binding) => first(upsert(session, binding, [values], options)))
  }

  upsertMany(type: unknown, rows: Iterable<unknown>, options?: { readonly on?: unknown }): unknown {
    return this.on(type, (session, binding) => upsert(session, binding, listOf(rows), options))
  }

  update(subject: unknown, patch: unknown, options?: { readonly version?: unknown }): unknown {
    return this.run((session) => {
      checkNames(options, ["version"])
      return first(stage(session, [{ subject, patch, version: options?.version }]))
    })
  }

  updateMany(subjects: Iterable<unknown>, patch: unknown): unknown {
    return this.stageEach(subjects, (subject) => ({ subject, patch }))
  }

  save(subject: unknown): unknown {
    return this.run((session) => first(stage(session, [{ subject }])))
  }

  saveMany(subjects: Iterable<unknown>): unknown {
    return this.stageEach(subjects, (subject) => ({ subject }))
  }

  remove(subject: unknown): unknown {
    return this.removeMany([subject])
  }

  removeMany(subjects: Iterable<unknown>): unknown {
    return this.run((session) =>
      Effect.asVoid(
        stage(
          session,
          listOf(subjects).map((subject) => ({ subject, removes: true }))
        )
      )
    )
  }

  removeByKey(type: unknown, key: unknown, options?: { readonly version?: unknown }): unknown {
    return this.on(type, (session, binding) => removeByKeys(session, binding, [key], options))
  }

  removeByKeys(type: unknown, keys: Iterable<unknown>): unknown {
    return this.on(type, (session, binding) => removeByKeys(session, binding, listOf(keys), undefined))
  }

  link(owner: unknown, relation: string, targets: unknown): unknown {
    return this.run((session) => changeLinks(session, "link", owner, relation, oneOrMany(targets)))
  }

  unlink(owner: unknown, relation: string, targets: unknown): unknown {
    return this.run((session) => changeLinks(session, "unlink", owner, relation, oneOrMany(targets)))
  }

  setLinks(owner: unknown, relation: string, targets: Iterable<unknown>): unknown {
    return this.run((session) => changeLinks(session, "set", owner, relation, listOf(targets)))
  }

  refresh(entity: Instance): unknown {
    return this.run((session) => refresh(session, entity))
  }

  evict(entity?: Instance): unknown {
    return this.run((session) => evict(session, entity))
  }

  changes(type?: unknown): unknown {
    return this.run((session) =>
      afterFlush(session, () =>
        Effect.succeed(
          changesOf(session).filter(
            ({ before, after }) => type === undefined || (after ?? before) instanceof modelOf(type).type
          )
        )
      )
    )
  }

  flush(): unknown {
    return this.run(flush)
  }

  commit(): unknown {
    return this.shell.effect((frame) =>
      frame.resolve((current) =>
        commit(current, current.session.beforeCommit as Hook<unknown, never> | undefined, false)
      )
    )
  }

  rollback(): unknown {
    return this.shell.effect((frame) => frame.resolve(rollback))
  }

  private stageEach(subjects: Iterable<unknown>, requestOf: (subject: unknown) => Request): unknown {
    return this.run((session) => stage(session, listOf(subjects).map(requestOf)))
  }

  private run(work: (session: Session) => Work<unknown>): unknown {
    return this.shell.effect((frame) => frame.run(work))
  }

  private on(type: unknown, work: (session: Session, binding: Binding) => Work<unknown>): unknown {
    return this.run((session) => {
      const model = modelOf(type)
      const known = session.catalog.known(model)
      return known === undefined
        ? Effect.flatMap(session.bind(model), (binding) => work(session, binding))
        : work(session, known)
    })
  }
}
