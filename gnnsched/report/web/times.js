// Times as people read them: plain numbers, or dates where the shop has a clock.

const [SECOND, MINUTE, HOUR, DAY] = [1e3, 6e4, 36e5, 864e5];
const FIRST_MONDAY = 4 * DAY; // of 1970, so that weekly ticks fall on Mondays
const CLOCK_STEPS = [
  ...[1, 5, 15, 30].map((count) => count * SECOND),
  ...[1, 2, 5, 10, 15, 30].map((count) => count * MINUTE),
  ...[1, 2, 3, 6, 12].map((count) => count * HOUR),
  ...[1, 2, 7, 14, 28].map((count) => count * DAY),
];
const numbers = new Intl.NumberFormat("en", { maximumFractionDigits: 6 });
const days = new Intl.DateTimeFormat("en-GB", { weekday: "short", day: "numeric", month: "short", timeZone: "UTC" });

/** The least of 1, 2, 5, 10, 20 ... that is at least `least`. */
function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return [1, 2, 5, 10].map((factor) => factor * power).find((step) => step >= least);
}

function multiples(step, from, to, origin = 0) {
  const first = Math.ceil((from - origin) / step) || 0;
  const count = Math.floor((to - origin) / step) - first + 1;
  return Array.from({ length: count }, (_, index) => origin + (first + index) * step);
}

class PlainTimes {
  moment(time) {
    return numbers.format(time);
  }

  length(time) {
    return numbers.format(time);
  }

  ticks(from, to, most) {
    return multiples(roundStep((to - from) / most), from, to).map((time) => ({ time, label: this.moment(time) }));
  }
}

class ClockTimes {
  constructor(clock) {
    Object.assign(this, clock);
  }

  milliseconds(time) {
    return this.startMs + time * this.unitMs;
  }

  moment(time) {
    const rounded = Math.round(this.milliseconds(time) / SECOND) * SECOND;
    return new Date(rounded).toISOString().slice(0, rounded % MINUTE ? 19 : 16).replace("T", " ");
  }

  length(time) {
    return `${numbers.format(time)} ${time === 1 ? this.unit.slice(0, -1) : this.unit}`;
  }

  /** A tick has a `day` above its label where a new day, or with long steps a new year, begins. */
  ticks(from, to, most) {
    const least = ((to - from) * this.unitMs) / most;
    const step = CLOCK_STEPS.find((step) => step >= least) ?? roundStep(least / (7 * DAY)) * 7 * DAY;
    let previous;
    return multiples(step, this.milliseconds(from), this.milliseconds(to), FIRST_MONDAY).map((instant) => {
      const time = (instant - this.startMs) / this.unitMs;
      const [date, hour] = this.moment(time).split(" ");
      const [above, label] = step < DAY ? [days.format(instant), hour] : [date.slice(0, 4), days.format(instant)];
      const day = above === previous ? "" : above;
      previous = above;
      return { time, label, day };
    });
  }
}
