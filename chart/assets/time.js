// Times in words, and the ticks of a time axis. A time is milliseconds since 1970.

import { number } from './dom.js';

const SECOND = 1000;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;
const WEEK = 7 * DAY;
/** 1970 began on a Thursday, and weeks begin on a Monday. */
const FIRST_MONDAY = 4 * DAY;
const CLOCK_STEPS = [1, 5, 15, 60, 300, 900, 1800, 3600, 7200, 10800, 21600, 43200, 86400, 172800, 604800];
const WEEKDAYS = ['Sun', 'Mon', 'Tue', 'Wed', 'Thu', 'Fri', 'Sat'];
const MONTHS = ['Jan', 'Feb', 'Mar', 'Apr', 'May', 'Jun', 'Jul', 'Aug', 'Sep', 'Oct', 'Nov', 'Dec'];

/** In its two largest units, as `1 d 4 h`. */
function lengthInWords(length) {
  const units = [[DAY, 'd'], [HOUR, 'h'], [MINUTE, 'min'], [SECOND, 's']];
  const first = units.findIndex(([unit]) => length >= unit);
  if (first < 0) return `${number(length / SECOND)} s`;
  const parts = units.slice(first, first + 2).map(([unit, name], place) => {
    const whole = Math.floor((place === 0 ? length : length % units[first][0]) / unit);
    return whole > 0 ? `${whole} ${name}` : '';
  });
  return parts.join(' ').trim();
}

/** Real dates in one zone. A wall time is a `Date` whose UTC fields are those of the zone's clocks. */
class Dates {
  constructor(name, offsetAt) {
    this.name = name;
    this.offsetAt = offsetAt;
    this.length = lengthInWords;
    this.finest = 20 * SECOND;
  }

  wall(time) {
    return new Date(time + this.offsetAt(time));
  }

  clock(time, withSeconds = false) {
    return this.wall(time).toISOString().split('T')[1].slice(0, withSeconds ? 8 : 5);
  }

  day(time) {
    const wall = this.wall(time);
    return `${WEEKDAYS[wall.getUTCDay()]} ${wall.getUTCDate()} ${MONTHS[wall.getUTCMonth()]}`;
  }

  show(time) {
    return `${this.day(time)} ${this.clock(time)}`;
  }

  /** Without its day, if that is the day of `other`. */
  beside(time, other) {
    const dayOf = (it) => Math.floor(this.wall(it) / DAY);
    return dayOf(time) === dayOf(other) ? this.clock(time) : this.show(time);
  }

  /** Round times at least `least` apart. Each has a label, and the name of the day or month that it lies in. */
  ticks(from, to, least) {
    const step = CLOCK_STEPS.map((it) => it * SECOND).find((it) => it >= least) ?? Math.ceil(least / WEEK) * WEEK;
    const ticks = [];
    const first = Math.floor((this.wall(from) - FIRST_MONDAY) / step) * step + FIRST_MONDAY;
    for (let wall = first; wall <= this.wall(to); wall += step) {
      const at = wall - this.offsetAt(wall - this.offsetAt(wall));
      const date = new Date(wall);
      // The clocks skip this time.
      if (Number(this.wall(at)) !== wall) continue;
      const [label, group] = step < DAY
        ? [this.clock(at, step < MINUTE), this.day(at)]
        : [`${WEEKDAYS[date.getUTCDay()]} ${date.getUTCDate()}`, MONTHS[date.getUTCMonth()]];
      ticks.push({ at, label, group: `${group} ${date.getUTCFullYear()}` });
    }
    return ticks;
  }
}

/** Numbers of one unit from a zero, for a plan that has no start. */
class Numbers {
  constructor(name, zero, unit) {
    Object.assign(this, { name, zero, unit, finest: unit / 20 });
  }

  show(time) {
    return number((time - this.zero) / this.unit);
  }

  beside(time) {
    return this.show(time);
  }

  length(length) {
    return `${number(length / this.unit)} ${length === this.unit ? this.name.slice(0, -1) : this.name}`;
  }

  ticks(from, to, least) {
    const power = 10 ** Math.floor(Math.log10(least / this.unit)) * this.unit;
    const step = [1, 2, 5, 10].map((digit) => digit * power).find((it) => it >= least) ?? least;
    const ticks = [];
    for (let place = Math.max(0, Math.ceil((from - this.zero) / step)); this.zero + place * step <= to; place += 1) {
      const at = this.zero + place * step;
      ticks.push({ at, label: this.show(at), group: '' });
    }
    return ticks;
  }
}

/** That of the browser's own zone. */
export const localDial = () =>
  new Dates(Intl.DateTimeFormat().resolvedOptions().timeZone, (time) => -new Date(time).getTimezoneOffset() * MINUTE);

/** One that `dial.rs` has described. */
export function dialOf({ name, zero, unit, offsets }) {
  if (!offsets) return new Numbers(name, zero, unit);
  return new Dates(name, (time) => {
    const next = offsets.findIndex(([from]) => from > time);
    return offsets[next < 0 ? offsets.length - 1 : Math.max(0, next - 1)][1];
  });
}
