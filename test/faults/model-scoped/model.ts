/**
 * A second, smaller model, for scopes, soft deletion and the writes that are sent at once. ../model/run.ts runs it.
 *
 * It leaves chains of copies, shared tables and rival connections to the main model. And where a conflict may wait for
 * the flush, the program flushes at once, so the reference never has to follow a unit that is bound to fail.
 */
import { programsOf } from "../model/programs.ts"
import { ddl, types } from "./schema.ts"
import { Trial } from "./trial.ts"
import { runProgram } from "./units.ts"

const { Folder, Doc, Board, Card } = types

/** A program chooses its classes from one of these lists. */
const themes = [[Folder, Doc, Doc], [Board, Card, Card], [Folder, Doc], [Board, Card], Object.values(types)]

const weights = [
  { getOrNull: 5, find: 3, count: 1, loadChildren: 2 },
  { update: 22, increment: 4, touch: 4, add: 6, upsert: 2, link: 3, unlink: 3, setLinks: 2 },
  { remove: 9, restore: 7, purge: 3, updateWhere: 7, removeWhere: 2, purgeWhere: 1 },
  { flush: 1, evict: 1, unrelatedWrite: 1, commit: 1, rollback: 1, nested: 2, return: 7, throw: 1 }
]

export const scopedModel = { ddl, programs: programsOf(themes, weights), Trial, runProgram }
