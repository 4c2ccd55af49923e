import { onTestFinished, vi } from "vitest"

/** What Effect's default logger prints during the test. */
export function captureLogs() {
  const spy = vi.spyOn(console, "log").mockImplementation(() => {})
  onTestFinished(() => spy.mockRestore())
  return () => spy.mock.calls.map((call) => call.join(" "))
}
