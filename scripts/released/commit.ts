import { execFileSync, spawnSync } from "node:child_process"
import { root } from "../checkout.ts"

/** Version 0.1.0. Programs written for this commit, and data stored with it, must work in every later one. */
export const releasedCommit = "6a840333175969bf14c6c82b731ca233f3beb5bd"

/** Why this copy of the project cannot show the released commit, if it cannot. Any other trouble with git throws. */
export function whyReleaseIsAbsent(): string | undefined {
  const { error, status, stderr } = spawnSync(
    "git",
    ["rev-parse", "--verify", "--quiet", `${releasedCommit}^{commit}`],
    {
      cwd: root,
      encoding: "utf8",
      env: { ...process.env, LC_ALL: "C" }
    }
  )
  if (status === 0) return undefined
  if (status === 1) return "this clone lacks it (if the clone is shallow, run `git fetch --unshallow`)"
  if ((error as NodeJS.ErrnoException | undefined)?.code === "ENOENT") return "git is not installed"
  if (stderr?.includes("not a git repository")) return "this folder is not a git clone"
  throw error ?? new Error(`git could not look for the released commit: ${stderr}`)
}

export const releasedFile = (path: string): string =>
  execFileSync("git", ["show", `${releasedCommit}:${path}`], { cwd: root, encoding: "utf8" })

/** Writes these files and folders of the release into an existing folder. */
export function extractRelease(paths: ReadonlyArray<string>, target: string): void {
  const archive = execFileSync("git", ["archive", releasedCommit, ...paths], { cwd: root, maxBuffer: 2 ** 28 })
  execFileSync("tar", ["-x", "-f", "-"], { cwd: target, input: archive })
}
