// One figure of a negotiation over its rounds, as a small chart.

import { h, svg } from './dom.js';

const WIDTH = 200;
const HEIGHT = 56;
const EDGE = 3;

function steps(values, slot) {
  const known = values.filter((value) => value !== null);
  const [low, high] = [Math.min(...known), Math.max(...known)];
  const y = (value) => EDGE + (high > low ? (high - value) / (high - low) : 0.5) * (HEIGHT - 14);
  const first = values.findIndex((value) => value !== null);
  if (first < 0) return null;
  const rest = values.map((value, place) => (value === null ? '' : `V${y(value)}H${(place + 1) * slot}`)).join('');
  const line = `M${first * slot} ${y(values[first])}${rest}`;
  return [svg('path.area', { d: `${line}V${HEIGHT}H${first * slot}z` }), svg('path.line', { d: line })];
}

function bars(values, slot) {
  const [high, width] = [Math.max(1, ...values), Math.min(slot * 0.72, 14)];
  const bar = (value, place) =>
    `M${(place + 0.5) * slot - width / 2} ${HEIGHT}v${(-value / high) * (HEIGHT - EDGE)}h${width}V${HEIGHT}z`;
  return svg('path.bars', { d: values.map(bar).join('') });
}

/**
 * `values` has one for each round, or null. Counts are bars from 0, and amounts a line between their least and their
 * most. The round at `picked` is marked, and `onPick` hears of a click on another.
 */
export function trend({ name, values, show, isCount }, picked, onPick) {
  const slot = WIDTH / values.length;
  const known = values.filter((value) => value !== null);
  const onclick = ({ clientX, currentTarget }) => {
    const { left, width } = currentTarget.getBoundingClientRect();
    onPick(Math.floor(((clientX - left) / width) * values.length));
  };
  const value = values[picked] === null ? '–' : show(values[picked]);
  const course = known.length > 0 ? `${show(known[0])} at first, ${show(known[known.length - 1])} at last` : 'none yet';
  return h(
    'figure.trend',
    {},
    h('figcaption', {}, h('span.faint', {}, name), h('strong', {}, value)),
    svg(
      'svg',
      { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, preserveAspectRatio: 'none', 'aria-hidden': 'true', onclick },
      (isCount ? bars : steps)(values, slot),
      svg('path.cursor', { d: `M${(picked + 0.5) * slot} 0V${HEIGHT}` }),
    ),
    h('div.faint', {}, course),
  );
}
