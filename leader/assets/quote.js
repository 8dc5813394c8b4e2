// A quote: what confirming would give, what else the cells could do, and what none of them can make.

import { count, h, money, number, pill, sentence, table } from './dom.js';
import { dial } from './session.js';

const MOST_LISTED = 200;
const AIMS = {
  on_time: 'As ordered',
  displacing: 'Breaking promises',
  cheapest: 'To compare: the cheapest',
  fastest: 'To compare: the fastest',
};
const AS_WELL = 'Confirming orders these too. Unless a cell that can make them comes, they are rejected and keep '
  + 'their ids, so go back if they can be mended.';

const when = (text) => dial.show(Date.parse(text));

function cut(items, show) {
  const rest = items.length - MOST_LISTED;
  return [show(items.slice(0, MOST_LISTED)), rest > 0 && h('p.faint', {}, `and ${number(rest)} more`)];
}

const choiceCard = ({ aim, price, delivery, late_jobs: late }) => h(
  `div.choice${aim === 'on_time' ? '.chosen' : ''}`,
  {},
  h('h4', {}, AIMS[aim]),
  h('strong', {}, money(price)),
  h('span', {}, `All there by ${when(delivery)}`),
  h('div', {}, late > 0 ? pill('bad', 'alert', count(late, 'late job')) : pill('good', 'check', 'Every date is met')),
);

const jobLine = ({ id, cell, delivery, late, lateness_seconds: seconds, price }) => [
  id,
  cell,
  when(delivery),
  late ? pill('bad', 'alert', `${dial.length(seconds * 1000)} late`) : pill('good', 'check', 'On time'),
  money(price),
];

function callout(tone, title, items, show) {
  const list = (some) => h('ul.faults', {}, some.map((item) => h('li', {}, show(item))));
  return items.length > 0 && h(`div.callout.${tone}`, {}, h('strong', {}, title), cut(items, list));
}

/** `placeOf` says where a rejected job stands in the order. */
export function quoteView({ choices, rejected, notes }, placeOf) {
  const [own, displacing] = ['on_time', 'displacing'].map((aim) => choices.find((choice) => choice.aim === aim));
  const refusal = (fault) => [h('strong', {}, placeOf(fault)), h('p', {}, sentence(fault.text))];
  const broken = ({ job, promise, delivery }) => `${job} would arrive ${when(delivery)}, not by ${when(promise)}.`;
  // A choice that cannot be confirmed is worth its room only if it differs.
  const differs = (it) => it === own || it === displacing || it.price !== own.price || it.delivery !== own.delivery;
  const jobs = (some) => table(['Job', 'Cell', 'Delivery', 'Date', '>Price'], some.map(jobLine));
  return [
    callout('bad', `No cell can make ${count(rejected.length, 'job')}.`, rejected, refusal),
    own && rejected.length > 0 && h('p', {}, AS_WELL),
    callout('warn', 'Check how it was read.', notes, (note) => note),
    own && h('div.choices', {}, choices.filter(differs).map(choiceCard)),
    callout('warn', 'To do better, these promises would be broken.', displacing?.displaces ?? [], broken),
    own && h('div', {}, cut([...own.jobs].sort((one, other) => other.late - one.late), jobs)),
    own && h('p.faint', {}, 'A quote reserves nothing. The cells bid again for the order, so its award may differ.'),
  ];
}
