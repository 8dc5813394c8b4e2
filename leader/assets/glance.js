// The figures at a glance: how the jobs stand, what they cost, and how the cells are.

import { count, h, icon, money, number, pill } from './dom.js';
import { STANDINGS } from './jobs.js';

export const MOVED = { name: 'Moved', test: (job) => job.before !== null };

const isOpen = (job) => job.state === 'awarded' || job.state === 'running';

function condition({ connected, draining, down }) {
  if (!connected) return pill('bad', 'barred', 'Out of reach');
  if (down.length > 1) return pill('warn', 'alert', `${count(down.length, 'machine')} down`);
  if (down.length > 0) return pill('warn', 'alert', `${down[0]} down`);
  return draining ? pill('plain', 'pause', 'Draining') : pill('good', 'check', 'Connected');
}

function cellsTile(cells, jobs, retire) {
  const work = new Map();
  jobs.filter(isOpen).forEach(({ place }) => work.set(place.cell, (work.get(place.cell) ?? 0) + 1));
  const entry = (cell) => h(
    'li',
    { 'data-key': cell.id },
    h('div.name', {}, h('strong', {}, cell.id), h('span.faint', {}, ` · ${count(work.get(cell.id) ?? 0, 'job')}`)),
    h('div.row', {}, condition(cell), !cell.connected && h(
      'button.quiet',
      { type: 'button', 'data-needs': 'administer', 'aria-label': `Retire ${cell.id}`, onclick: () => retire(cell.id) },
      'Retire…',
    )),
  );
  const needsCare = (cell) => Number(!cell.connected || cell.down.length > 0);
  const sorted = [...cells].sort((one, other) => needsCare(other) - needsCare(one));
  const none = h('li.faint', {}, 'No cells');
  return h('div.card.cells', {}, h('ul', { 'aria-label': 'Cells' }, cells.length > 0 ? sorted.map(entry) : none));
}

/** A tile of jobs is a button that has `toggle` narrow the schedule to them. */
export function glance({ scene: { jobs }, cells }, filter, toggle, retire) {
  const tile = (standing) => {
    const [[tone, sign, name], test] = [STANDINGS[standing], (job) => job.standing === standing];
    const total = jobs.filter(test).length;
    const pressed = { 'aria-pressed': String(filter?.name === name), onclick: () => toggle({ name, test }) };
    return h(
      'button.card.tile',
      { type: 'button', 'data-key': standing, ...pressed },
      h(`span.${total > 0 ? tone : 'plain'}`, {}, icon(sign), name),
      h('strong', {}, number(total)),
    );
  };
  const rejected = jobs.some((job) => job.standing === 'rejected') ? ['rejected'] : [];
  const cost = jobs.filter(isOpen).reduce((sum, job) => sum + job.price, 0);
  return [
    ['on_time', 'at_risk', 'late', 'waiting', ...rejected].map(tile),
    h('div.card.tile', { 'data-key': 'cost' }, h('span.faint', {}, 'Cost of open jobs'), h('strong', {}, money(cost))),
    cellsTile(cells, jobs, retire),
  ];
}
