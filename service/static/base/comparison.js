// Which periods two fits share, from their results.

/** A fit's selected periods, each with its shock. The list of shocks is bounded, so some may have none. */
function selected({ shocks = [], factors }) {
  const periods = new Map(shocks.map((shock) => [shock.period, shock]));
  for (const period of factors.flatMap((factor) => factor.support)) {
    if (!periods.has(period)) periods.set(period, null);
  }
  return periods;
}

function sideOf(result) {
  const [shocks, fitted] = [selected(result), new Set(result.index)];
  return {
    periods: [...shocks.keys()],
    /** What this fit says of any period. */
    on: (period) => ({
      isFitted: fitted.has(period),
      isSelected: shocks.has(period),
      shock: shocks.get(period) ?? null,
    }),
  };
}

/** Each list holds `{period, a, b}`, the most remarkable first. `nShared` counts the periods that both fitted. */
export function compare(first, second) {
  const [a, b] = [sideOf(first), sideOf(second)];
  const rows = (side) => side.periods.map((period) => ({ period, a: a.on(period), b: b.on(period) }));
  return {
    both: rows(a).filter((row) => row.b.isSelected),
    onlyA: rows(a).filter((row) => !row.b.isSelected),
    onlyB: rows(b).filter((row) => !row.a.isSelected),
    nShared: first.index.filter((period) => b.on(period).isFitted).length,
  };
}

/** The periods of both fits on one axis, or null if their labels do not sort into time order. */
export function commonAxis(first, second) {
  const inFirst = new Set(first.index);
  if (second.index.every((period) => inFirst.has(period))) return first.index;
  const isSorted = ({ index }) => index.every((period, at) => !at || index[at - 1] < period);
  return isSorted(first) && isSorted(second) ? [...new Set([...first.index, ...second.index])].sort() : null;
}
