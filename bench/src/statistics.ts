/** Interpolates between neighbours, so that an even number of samples leans to neither side. */
export function quantile(samples: ReadonlyArray<number>, share: number): number {
  const sorted = samples.toSorted((a, b) => a - b)
  const at = (sorted.length - 1) * share
  const [below = Number.NaN, above = below] = sorted.slice(Math.floor(at))
  return below + (above - below) * (at % 1)
}

export const median = (samples: ReadonlyArray<number>): number => quantile(samples, 0.5)

/** The interquartile range as a share of the median. */
export const spread = (samples: ReadonlyArray<number>): number =>
  (quantile(samples, 0.75) - quantile(samples, 0.25)) / median(samples)
