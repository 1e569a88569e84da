// The options of a fit and of a monitor: which method takes each, and how its text becomes a request's value.

const SPARSE = ["paper", "refined", "lasso"];
const LARGEST = [...SPARSE, "dense"];
const FITS = [...LARGEST, "surprise"];

const numeric = (text) => (Number.isFinite(Number(text)) ? Number(text) : text);
const numbers = (text) =>
  text
    .split(/[\s,;]+/)
    .filter(Boolean)
    .map(numeric);

const TEXT = { read: String, write: String };
const NUMBER = { read: numeric, write: String, inputmode: "decimal" };
const YES_OR_NO = { read: (text) => text === "true", write: String };
const SHARE = {
  read: (text) => (/^[\d.]+ *%$/.test(text) ? parseFloat(text) / 100 : numeric(text)),
  write: String,
};
const COUNTS = { read: (text) => (numbers(text).length > 1 ? numbers(text) : numeric(text)), write: String };
const GRID = {
  read: (text) => Object.fromEntries(numbers(text).map((value, at) => [["min", "max"][at] ?? "step", value])),
  write: ({ min, max, step }) => `${min}, ${max}, ${step}`,
};
const NAMES = {
  // a name may hold a comma, so semicolons win where there are any
  read: (text) =>
    text
      .split(text.includes(";") ? ";" : ",")
      .map((name) => name.trim())
      .filter(Boolean),
  write: (names) => names.join("; ") + (names.length === 1 ? ";" : ""),
};

/** `usual` is the value that an empty field stands for. */
export const OPTIONS = [
  {
    name: "alert_rate",
    label: "Share of periods to flag",
    methods: ["surprise", "monitor"],
    ...SHARE,
    usual: 0.01,
    placeholder: "0.01, or 1%",
  },
  {
    name: "warm_up",
    label: "Periods to learn from first",
    methods: ["monitor"],
    ...NUMBER,
    placeholder: "750 on a daily panel",
  },
  {
    name: "refit_every",
    label: "Periods between refits",
    methods: ["monitor"],
    ...NUMBER,
    placeholder: "250 on a daily panel",
  },
  {
    name: "callback_url",
    label: "Address to call on an alert",
    methods: ["monitor"],
    ...TEXT,
    placeholder: "None",
  },
  {
    name: "n_factors",
    label: "Number of factors",
    methods: FITS,
    ...NUMBER,
    usual: "auto",
    placeholder: "Automatic",
  },
  {
    name: "sparsity",
    label: "Periods per factor",
    methods: SPARSE,
    ...COUNTS,
    usual: "auto",
    placeholder: "Automatic; or 30; or 30, 12",
  },
  {
    name: "false_discovery_rate",
    label: "Or select by q-value",
    methods: SPARSE,
    ...SHARE,
    placeholder: "Such as 0.05",
  },
  { name: "start", label: "First period", methods: FITS, ...TEXT, placeholder: "The panel’s first" },
  { name: "end", label: "Last period", methods: FITS, ...TEXT, placeholder: "The panel’s last" },
  { name: "series", label: "Only these series", methods: FITS, ...NAMES, placeholder: "All; or A, B, C" },
  {
    name: "standardize",
    label: "One scale for all series",
    methods: LARGEST,
    ...YES_OR_NO,
    choices: [
      ["", "Automatic"],
      ["true", "Yes"],
      ["false", "No"],
    ],
  },
  {
    name: "winsorize",
    label: "Cap on outliers, in deviations",
    methods: LARGEST,
    ...NUMBER,
    placeholder: "None; or 10",
  },
  {
    name: "center",
    label: "Subtract each mean",
    methods: LARGEST,
    ...YES_OR_NO,
    usual: true,
    choices: [
      ["", "Yes"],
      ["false", "No"],
    ],
  },
  {
    name: "factor_rule",
    label: "Rule that counts factors",
    methods: LARGEST,
    ...TEXT,
    usual: "ratio",
    choices: [
      ["", "Eigenvalue ratio"],
      ["ic", "Gao’s criterion"],
      ["bai_ng", "Bai and Ng’s criterion"],
    ],
  },
  {
    name: "max_factors",
    label: "Most factors to consider",
    methods: FITS,
    ...NUMBER,
    placeholder: "Automatic",
  },
  {
    name: "standard_errors",
    label: "Standard errors",
    methods: LARGEST,
    ...TEXT,
    usual: "hac",
    choices: [
      ["", "Robust (HAC)"],
      ["iid", "For independent noise"],
    ],
  },
  {
    name: "cv.criterion",
    label: "Criterion for the sparsity",
    methods: SPARSE,
    ...TEXT,
    usual: "ic",
    choices: [
      ["", "IC"],
      ["pc", "PC"],
    ],
  },
  {
    name: "cv.per_factor",
    label: "A sparsity for each factor",
    methods: SPARSE,
    ...YES_OR_NO,
    usual: false,
    choices: [
      ["", "No"],
      ["true", "Yes"],
    ],
  },
  {
    name: "cv.grid",
    label: "Sparsities to try",
    methods: SPARSE,
    ...GRID,
    placeholder: "All; or least, most, step",
  },
  { name: "cv.splits", label: "Random halves", methods: SPARSE, ...NUMBER, usual: 10, placeholder: "10" },
  { name: "seed", label: "Seed", methods: SPARSE, ...NUMBER, usual: 0, placeholder: "0" },
];

/** The part of a request that the options among `texts` give. */
export function optionsFrom(texts) {
  const request = {};
  for (const { name, read } of OPTIONS.filter((option) => option.name in texts)) {
    const [outer, inner] = name.split(".");
    request[outer] = inner ? { ...request[outer], [inner]: read(texts[name]) } : read(texts[name]);
  }
  return request;
}

/** The options of a request that are not at their usual value, as texts. */
function givenIn(request) {
  const texts = {};
  for (const { name, write, usual } of OPTIONS.filter(({ methods }) => methods.includes(request.method))) {
    const value = name.split(".").reduce((part, key) => part?.[key], request) ?? usual;
    if (value !== usual) texts[name] = write(value);
  }
  return texts;
}

/** The options that set a fit apart from a plain one, such as "sparsity 30, start 2008". */
export function optionsInShort(request) {
  const { max_factors, standardize, series, ...texts } = givenIn(request); // the first two are on every request
  return [
    ...Object.entries(texts).map((pair) => pair.join(" ")),
    series && `${request.series.length} series`,
    request.standardize && "standardized",
  ]
    .filter(Boolean)
    .join(", ");
}

/**
 * The texts that give an earlier fit's options again. The service fills two defaults into each request.
 * They are left out, so that they follow a new window or transform.
 */
export function textsFrom({ request, result }) {
  const texts = givenIn(request);
  if (!result || request.max_factors === defaultMaxFactors(result)) delete texts.max_factors;
  const applied = request.transform === "auto" ? result?.preparation.transform : request.transform;
  const scalesByDefault = applied === "fred" || (applied === "diff" && request.transform === "auto");
  if (!request.standardize && !scalesByDefault) delete texts.standardize;
  return texts;
}

function defaultMaxFactors({ index, r_squared: rSquared }) {
  const nFitted = rSquared.dense.filter((share) => share !== null).length;
  return Math.max(1, Math.floor(Math.min(index.length, nFitted) / 3));
}
