import { execFileSync } from "node:child_process"
import { cpSync, existsSync } from "node:fs"
import { delimiter, join } from "node:path"
import { fileURLToPath } from "node:url"

export const root = fileURLToPath(new URL("..", import.meta.url))

/** Copies the files that git does not ignore, uncommitted changes included. */
export function copyCheckout(target: string): void {
  const listed = execFileSync("git", ["ls-files", "-z", "--cached", "--others", "--exclude-standard"], { cwd: root })
  for (const file of listed.toString().split("\0")) {
    if (file !== "" && existsSync(join(root, file))) cpSync(join(root, file), join(target, file))
  }
}

/** Without what `npm run` adds, which would point a child's npm and tools back at the checkout. */
export function outsideEnvironment(): NodeJS.ProcessEnv {
  const isAdded = (name: string) => /^(npm_(package_|lifecycle_|config_local_prefix)|NODE_PATH$|NODE_ENV$)/.test(name)
  const kept = Object.entries(process.env).filter(([name]) => !isAdded(name) && name !== "FORCE_COLOR")
  const path = process.env.PATH?.split(delimiter).filter((folder) => !folder.startsWith(root))
  return { ...Object.fromEntries(kept), PATH: path?.join(delimiter), NO_COLOR: "1" }
}
