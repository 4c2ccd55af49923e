import { changeLinks } from "../reference/links.ts"
import { isFirm } from "../reference/removal.ts"
import { skip } from "../reference/verdicts.ts"
import { foreignKeys, types } from "../schema.ts"
import { entitiesOf, readRow, refusalsFor, relationsOf, someCopies, someCopy } from "./choices.ts"
import { reading } from "./reading.ts"

/** A pick's foreign key is a part of its key, so it cannot be moved. */
const someRelation = (trial) =>
  trial.dice.oneOf(relationsOf(trial).filter(({ target }) => target !== types.Pick)) ?? skip()

async function change(trial, method: string, relation, owner, copies) {
  const targets = method !== "setLinks" && copies.length === 1 ? copies[0].entity : entitiesOf(copies)
  const plan = () => changeLinks(trial.reference, method, relation, owner, copies)
  const refusals = refusalsFor(trial, [owner, ...copies])
  if (await trial.call(method, [owner.entity, relation.name, targets], { plan, refusals }))
    trial.count(`links through ${relation.through ?? "a foreign key"}`)
}

const withAnyCopies = (method: string, sizes: number[]) => async (trial) => {
  const relation = someRelation(trial)
  const owner = await someCopy(trial, relation.owner)
  await change(trial, method, relation, owner, await someCopies(trial, relation.target, trial.dice.oneOf(sizes)))
}

export const linking = {
  link: withAnyCopies("link", [1, 1, 1, 2]),
  unlink: withAnyCopies("unlink", [1, 1, 1, 2]),
  setLinks: withAnyCopies("setLinks", [0, 1, 1, 2]),
  /** Takes a row from its owner and gives it to another, in either order, and perhaps with a read in between. */
  async move(trial) {
    const { dice, reference } = trial
    const relation = someRelation(trial)
    if (relation.through) skip()
    const copy = await someCopy(trial, relation.target)
    const key = reference.rows.get(copy.address)?.values[relation.from]
    const ownerRow = reference.rows.get(`${foreignKeys[relation.from]} ${key}`) ?? skip()
    if (!isFirm(reference, ownerRow)) skip()
    const [from, to] = [await readRow(trial, relation.owner, ownerRow), await someCopy(trial, relation.owner)]
    const halves = [
      () =>
        dice.chance(0.5)
          ? change(trial, "unlink", relation, from, [copy])
          : change(trial, "setLinks", relation, from, []),
      () => change(trial, dice.oneOf(["link", "setLinks"]), relation, to, [copy])
    ]
    if (dice.chance(0.3)) halves.reverse()
    await halves[0]()
    if (dice.chance(0.4)) await reading[dice.oneOf(["find", "count", "getOrNull"])](trial)
    await halves[1]()
  }
}
