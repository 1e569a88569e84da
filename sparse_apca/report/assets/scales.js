// Turns an axis of a figure into a range and ticks. Positions are numbers: a date's time, or a logarithm.
const DAY = 864e5;
const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");

const timeOf = (text) => Date.parse(text.includes("T") ? `${text.slice(0, 23)}Z` : text);
const plainText = (text) => text.replaceAll("&lt;", "<").replaceAll("&gt;", ">").replaceAll("&amp;", "&");

function multiples(low, high, step, origin = 0) {
  const first = Math.ceil((low - origin) / step), last = Math.floor((high - origin) / step);
  return Array.from({ length: Math.max(last - first + 1, 0) }, (_, at) => origin + (first + at) * step);
}

function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * [1, 2, 5, 10].find((factor) => factor * power >= least);
}

function numberText(value, format) {
  if (format?.endsWith("%")) return `${numberText(100 * value)}%`;
  const size = +Math.abs(value).toPrecision(10);
  const text = size && (size < 1e-5 || size >= 1e7) ? size.toExponential() : size.toLocaleString("en", { maximumFractionDigits: 10 });
  return (value < 0 ? "−" : "") + text;
}

function dateTicks(low, high, most) {
  const least = (high - low) / most;
  if (least < 14 * DAY) {
    const minutes = [1 / 60, 1 / 6, 1, 5, 15, 60, 180, 360, 720, 1440, 2880, 10080, 20160];
    const step = 6e4 * minutes.find((count) => 6e4 * count >= least);
    return multiples(low, high, step).map((time) => {
      const date = new Date(time), clock = date.toISOString().slice(11, step < 6e4 ? 19 : 16);
      return [time, time % DAY ? clock : `${date.getUTCDate()} ${MONTHS[date.getUTCMonth()]}`];
    });
  }
  const step = [1, 2, 3, 6].find((count) => 30 * DAY * count >= least) ?? 12 * roundStep(Math.max(least / (365 * DAY), 1));
  const monthOf = (time) => 12 * new Date(time).getUTCFullYear() + new Date(time).getUTCMonth();
  return multiples(monthOf(low), monthOf(high), step).map((month) => {
    const year = Math.floor(month / 12);
    return [new Date(0).setUTCFullYear(year, month % 12), month % 12 ? MONTHS[month % 12] : `${year}`];
  });
}

class Scale {
  // `values` are all that the figure places along this axis. They set the range unless the axis gives one.
  constructor(axis, values, includesZero) {
    this.axis = axis;
    this.position = { date: timeOf, log: Math.log10 }[axis.type] ?? Number;
    if (axis.range) {
      [this.from, this.to] = axis.type === "date" ? axis.range.map(timeOf) : axis.range;
    } else {
      const positions = values.filter((value) => value !== null).map(this.position);
      if (includesZero || axis.rangemode === "tozero" || !positions.length) positions.push(0);
      const low = Math.min(...positions), high = Math.max(...positions), margin = 0.04 * (high - low);
      [this.from, this.to] = [low && low - margin, high + margin];
    }
    if (this.from === this.to) [this.from, this.to] = [this.from - 1, this.to + 1];
  }

  spread(start, end) {
    this.at = (position) => start + ((end - start) * (position - this.from)) / (this.to - this.from);
    this.pixel = (value) => +this.at(this.position(value)).toFixed(1);
  }

  // Pairs of a position and its text.
  ticks(most) {
    const { axis } = this, low = Math.min(this.from, this.to), high = Math.max(this.from, this.to);
    if (axis.visible === false) return [];
    if (axis.tickvals) return axis.tickvals.map((value, at) => [this.position(value), plainText(axis.ticktext[at])]);
    if (axis.type === "date") return dateTicks(low, high, most).filter(([time]) => time >= low);
    if (axis.type === "log") return multiples(low, high, 1).map((power) => [power, numberText(10 ** power)]);
    const step = axis.dtick ?? roundStep((high - low) / most);
    return multiples(low, high, step, axis.tick0).map((value) => [value, numberText(value, axis.tickformat)]);
  }
}
