import { Cause, Context, Effect, Exit, Stream } from "effect"
import { repository, UnitOfWork, unitOfWork, verify } from "rowbound"

/** Fails the test if an expected error comes as a defect, outside the error channel. */
export async function runEffect(effect) {
  const exit = await Effect.runPromiseExit(effect)
  if (Exit.isSuccess(exit)) return exit.value
  const error = Cause.squash(exit.cause)
  throw Cause.hasDies(exit.cause) && error?._tag ? new Error(`${error._tag} came as a defect`, { cause: error }) : error
}

const attempt = (body) => Effect.tryPromise({ try: async () => body(), catch: (error) => error })

/** Runs whatever Effect or Stream a method returns, in the unit's context. */
function awaitable(target, context, overrides = {}) {
  return new Proxy(
    {},
    {
      get(_, name) {
        if (Object.hasOwn(overrides, name)) return overrides[name]
        if (target[name] === undefined) return undefined
        return (...args) => {
          const result = target[name](...args)
          if (Effect.isEffect(result)) return runEffect(Effect.provideContext(result, context))
          return Stream.isStream(result) ? Stream.toAsyncIterableWith(result, context) : awaitable(result, context)
        }
      }
    }
  )
}

/** In the promise API, what the function throws comes out as it is. */
const unwrapped = (error) => Promise.reject(error?._tag === "UnknownError" ? error.cause : error)

export const inUnit = (body, orm?) =>
  Effect.contextWith((context) => {
    const uow = Context.get(context, UnitOfWork)
    const run = (effect) => runEffect(Effect.provideContext(effect, context))
    const overrides = {
      load: (reference) => run(reference),
      nested: (inner) => run(unitOfWork(inUnit(inner, orm))),
      withDb: (use) => run(orm.withDb(use)).catch(unwrapped),
      afterCommit: (callback) => run(uow.afterCommit(attempt(callback))),
      repository: (subject) =>
        awaitable(
          "layer" in subject ? Effect.runSync(Effect.provide(subject, subject.layer)) : repository(subject),
          context
        )
    }
    return attempt(() => body(awaitable(uow, context, overrides)))
  })

/** The Effect API in the shape of the promise API, so that one suite drives both. */
export const throughEffects = (orm) => ({
  ...orm,
  unit(body, { beforeCommit, ...options } = {}) {
    const hook = beforeCommit && { beforeCommit: (changes) => inUnit((uow) => beforeCommit(changes, uow), orm) }
    return runEffect(inUnit(body, orm).pipe(unitOfWork.with({ ...options, ...hook }), Effect.provide(orm.layer)))
  },
  verify: (types, options) => runEffect(Effect.provide(verify(types, options), orm.layer))
})
