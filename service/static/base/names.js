// What the page calls things: panels, fits, monitors, methods and transforms.

const EXTENSIONS = /(\.(csv|tsv|txt|dat|xls[xmb]?|ods|parquet|feather|arrow|dta|json|zip|gz|bz2|xz|zst))+$/i;
const LONGEST_STEM = 80;

const METHODS = {
  paper: "largest moves",
  surprise: "most unexpected moves",
  refined: "largest moves, refined",
  lasso: "largest moves, lasso",
  dense: "dense factors",
};

/** For each transform: how a form offers it, and what the fitted values then are. */
export const TRANSFORMS = {
  auto: { offer: "Let the data decide", gives: "Chosen automatically" },
  none: { offer: "Returns or changes already", gives: "As given" },
  returns: { offer: "Prices: take returns", gives: "Returns" },
  log_returns: { offer: "Prices: take log returns", gives: "Log returns" },
  diff: { offer: "Levels or rates: take differences", gives: "Differences" },
  baseline: { offer: "Seasonal: compare with the calendar", gives: "Against the calendar" },
  fred: { offer: "FRED data: apply its codes", gives: "By FRED’s codes" },
};

export const methodName = (method) => METHODS[method] ?? method;
/** An answer gives one transform, and apart from it those of any other series. This joins them as a request would. */
export const joined = (transform, others) =>
  Object.keys(others ?? {}).length ? { "*": transform, ...others } : transform;
export const applied = ({ transform, transform_by_series: others }) => joined(transform, others);
export const valuesName = (transform) => TRANSFORMS[transform]?.gives ?? "Series by series";

export const shortId = (id) => id.split("_").at(-1).slice(0, 6);
const stem = (name) => [...name.replace(EXTENSIONS, "")].slice(0, LONGEST_STEM).join("");

export const panelName = (panel) => panel.name || `Panel ${shortId(panel.id)}`;
export const monitorName = (monitor) => monitor.name || `Monitor ${shortId(monitor.id)}`;
export const dataName = (fit) => fit.panel_name ?? fit.result?.data_name;

/** The name of a fit or a monitor that its maker left unnamed. */
export function proposedName(data, method) {
  return `${stem(data)}: ${method === "monitor" ? "monitor" : methodName(method)}`;
}

export function fitName(fit) {
  return fit.request.name || proposedName(dataName(fit) || `Fit ${shortId(fit.id)}`, fit.request.method);
}
