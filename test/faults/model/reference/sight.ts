/** Rule 3 of docs/writing.md, with "Copies in detail": whether one edit of one column may follow the earlier ones. */
import { countableColumns, foreignKeys } from "../schema.ts"
import { isFromElsewhere, originOf } from "./copies.ts"
import { mayBeRefused, mustBeRefused, mustSucceed } from "./verdicts.ts"

/** An edit is a change whatever the row holds, unless it repeats its copy or agrees with a change that it missed. */
const countsAsChange = (entry) => entry.isChange || !(entry.isRepeat || entry.agreement)

/** A copy from elsewhere has seen only the changes that this unit had flushed by the copy's version. */
function seenByVersion(reference, copy, row, entry): string {
  // What is done to a pending row may be a part of its insertion, before which there was no copy.
  if (!copy.type.isVersioned) return entry.kind === "add" || entry.isToPending ? "perhaps" : "no"
  if (entry.time <= row.baseTime || entry.kind === "add") return "yes"
  // A class without the version may have flushed its change without raising it.
  if (!entry.type.isVersioned) return "perhaps"
  if (copy.version <= row.base) return "no"
  const { versionShownAt } = originOf(copy)
  if (entry.time > versionShownAt) return "no"
  const isFlushed = reference.log.some(
    ({ kind, time }) => kind === "flush" && entry.time < time && time < versionShownAt
  )
  // A change that only sets the column back may have been flushed later, with no statement and no new version.
  const setsBack = reference
    .historyOf(row.id)
    .some(({ time, column, previous }) => time < entry.time && column === entry.column && previous === entry.value)
  return isFlushed && entry.isChange && !setsBack ? "yes" : "perhaps"
}

function seen(reference, copy, row, entry): string {
  if (copy.edits.includes(entry.source)) return "yes"
  if (!isFromElsewhere(reference, copy) && entry.time <= copy.seenAt) return "yes"
  // A rebuilt copy, "once it is saved, has seen what it shows".
  const origin = originOf(copy)
  if (origin.isRebuilt && origin.shows[entry.column] === entry.value) {
    const saves = reference.log.filter(({ time, edits }) => time > entry.time && edits?.includes(origin))
    if (saves.length > 0) return saves.some((save) => save.copy === copy) ? "yes" : "perhaps"
  }
  // The docs do not say whether an entity that `changes()` lists is given again, as by a read.
  if (entry.time <= origin.listedAt) return "perhaps"
  // The unit gave an ancestor again after `with` was called on it.
  for (let ancestor = copy.parent; ancestor; ancestor = ancestor.parent)
    if (entry.time <= ancestor.seenAt) return "perhaps"
  return isFromElsewhere(reference, copy) ? seenByVersion(reference, copy, row, entry) : "no"
}

/**
 * The column's edits that may outdate the copy, newest first. It `isSure` that they do if the last change among them
 * is one that the copy cannot have seen. An edit that left the value as it was outdates no copy for sure.
 */
function missedEdits(reference, copy, row, { column, shown }) {
  const missed = []
  let isSure: boolean | undefined
  let hasLaterEdit = false
  for (const entry of reference.historyOf(row.id).reverse()) {
    if (entry.kind !== "add" && entry.column !== column) continue
    const sight = seen(reference, copy, row, entry)
    const isChange = countsAsChange(entry)
    if (sight === "yes" && isChange) break
    const showsValue = shown === entry.value
    if (sight === "yes") hasLaterEdit ||= copy.edits.includes(entry.source)
    else if (!showsValue || !(entry.isRepeat || entry.agreement === "sure")) {
      missed.push(entry)
      if (isChange) isSure ??= sight === "no" && !hasLaterEdit
    }
  }
  return { missed, isSure }
}

function judgeAgreement(edit, missed) {
  if (!countableColumns.includes(edit.column) || edit.value === null) return mustSucceed("two edits agree")
  if (edit.isRepeat) return mustSucceed("an agreeing edit repeats its copy")
  const sharesObject = (entry) => typeof edit.given === "object" && entry.given === edit.given
  const sinceLastChange = missed.slice(0, missed.findIndex(countsAsChange) + 1 || undefined)
  if (sinceLastChange.every(sharesObject)) return mustSucceed("two edits were given the same object")
  const mayShareObject = (entry) => entry.objects?.some((object) => edit.objects.includes(object))
  return sinceLastChange.some(mayShareObject)
    ? mayBeRefused("two edits may share an object")
    : mustBeRefused("two edits may have counted from the same start")
}

function judgeDisagreement(copy, edit, missed, history) {
  const lastChange = history.findLast(countsAsChange) ?? missed[0]
  if (edit.value === history.at(-1)?.value) return mayBeRefused("two edits agree, and a rival came between")
  const refused = mustBeRefused("the copy has not seen the field's last change")
  if (copy.type.isVersioned || [lastChange, ...missed].every(({ type }) => type === copy.type)) return refused
  if (countableColumns.includes(edit.column))
    return edit.value === null || missed[0].value === null ? mayBeRefused("null may not count as countable") : refused
  return history.some(({ type }) => type === copy.type)
    ? mayBeRefused("both classes have edited the column")
    : mustSucceed("the later of two classes wins")
}

/** Set if the edit only agrees with a change that its copy has missed, or may have missed. */
export function agreementOf(reference, copy, row, edit): string | undefined {
  const { missed, isSure } = missedEdits(reference, copy, row, edit)
  if (missed.length === 0 || edit.value !== row.values[edit.column]) return undefined
  return isSure ? "sure" : "possible"
}

export function judgeEdit(reference, copy, row, edit) {
  const { missed, isSure } = missedEdits(reference, copy, row, edit)
  const held = row.values[edit.column]
  const mayLackKey = edit.column in foreignKeys && typeof held === "string"
  if (missed.length === 0)
    return mayLackKey && edit.isRepeat && edit.value !== held
      ? mayBeRefused("an earlier key is repeated")
      : mustSucceed()
  const agrees = edit.value === row.values[edit.column]
  const history = reference.historyOf(row.id).filter(({ column }) => column === edit.column)
  const verdict = agrees ? judgeAgreement(edit, missed) : judgeDisagreement(copy, edit, missed, history)
  return isSure || verdict.outcome === "must succeed" ? verdict : mayBeRefused("the copy may have seen the last change")
}
