// Jobs in words: their list, and all that is known of one.

import { h, money, number, pill } from './dom.js';

/** The tone, sign and words of each standing, those that need a planner first. */
export const STANDINGS = {
  late: ['bad', 'alert', 'Late'],
  at_risk: ['warn', 'question', 'At risk'],
  rejected: ['bad', 'barred', 'Rejected'],
  waiting: ['plain', 'clock', 'Waiting'],
  on_time: ['good', 'check', 'On time'],
  delivered: ['plain', 'box', 'Delivered'],
  cancelled: ['plain', 'cross', 'Cancelled'],
};
const RANKS = Object.keys(STANDINGS);
/** A search for what is late is not one for a plate. */
const WHOLE_WORDS = ['late', 'urgent', 'moved'];

const standingOf = (job) => pill(...STANDINGS[job.standing]);

/** What a search looks through. */
function wordsOf({ id, order, standing, urgent, before, place, steps }) {
  const marks = [STANDINGS[standing][2], urgent ? 'urgent' : '', before ? 'moved' : ''];
  return [id, order, place?.cell, ...marks, ...steps.flatMap((step) => step.slice(0, 2))].join('\n').toLowerCase();
}

/** The numbers of the jobs that pass `filter` and have every word of `search`, the most pressing first. */
export function findJobs(jobs, search, filter) {
  const whole = search.trim().toLowerCase();
  const words = whole.split(/\s+/).filter(Boolean);
  const has = (text, word) => (WHOLE_WORDS.includes(word) ? text.split(/\s/) : text).includes(word);
  const hasWords = (text) => words.every((word) => has(text, word));
  const isFound = (job) => (!filter || filter(job)) && (words.length === 0 || hasWords(wordsOf(job)));
  const rank = (job) => (job.id.toLowerCase() === whole ? -1 : RANKS.indexOf(job.standing));
  const found = [...jobs.keys()].filter((place) => isFound(jobs[place]));
  const keys = new Map(found.map((place) => [place, [rank(jobs[place]), jobs[place].place?.delivery ?? 0]]));
  return found.sort((one, other) => keys.get(one)[0] - keys.get(other)[0] || keys.get(one)[1] - keys.get(other)[1]);
}

export function jobRow(job, dial, onclick) {
  const { id, place, due, urgent } = job;
  const dated = due === null ? '' : `due ${dial.show(due)}`;
  return h('li', { 'data-key': id }, h(
    'button.job',
    { type: 'button', 'data-key': `job ${id}`, onclick },
    h('span.name', {}, urgent && h('span', { title: 'Urgent', role: 'img', 'aria-label': 'Urgent' }, '» '), id),
    standingOf(job),
    h('span.faint', {}, place ? `${place.cell} · ${dial.show(place.delivery)}` : dated),
    h('span.faint.figure', {}, job.price !== null && money(job.price)),
  ));
}

function margin({ place, due }, dial) {
  if (!place || due === null || place.delivery === due) return null;
  return place.delivery > due
    ? h('div.bad', {}, `${dial.length(place.delivery - due)} late`)
    : h('div.faint', {}, `${dial.length(due - place.delivery)} to spare`);
}

function move({ before, place }, dial) {
  if (!before || !place) return null;
  const shift = (name, was, is) => `${name} ${dial.length(Math.abs(is - was))} ${is > was ? 'later' : 'sooner'}`;
  const changes = [
    before.cell !== place.cell && `came from ${before.cell}`,
    before.start !== place.start && shift('starts', before.start, place.start),
    before.delivery !== place.delivery && shift('arrives', before.delivery, place.delivery),
  ].filter(Boolean);
  return h('p.moved', {}, `After the last replanning it ${changes.join(', and ') || 'runs differently on the way'}.`);
}

function route({ steps, place }, dial) {
  if (steps.length === 0) return place && h('p.faint', {}, `${place.cell} shows only its promises, not its machines.`);
  const step = ([name, machine, start, end]) => h(
    'li',
    {},
    h('div', {}, h('strong', {}, name), name !== machine && ` on ${machine}`),
    h('div.faint', {}, `${dial.show(start)} – ${dial.beside(end, start)}`),
  );
  return [h('h4', {}, `Operations (${number(steps.length)})`), h('ol.route', {}, steps.map(step))];
}

/** `reasons` are sentences beyond the job's own remarks. */
export function jobDetails(job, dial, reasons, actions) {
  const { place, due, promise, price, order } = job;
  const facts = [
    ['Cell', place?.cell],
    ['Order', order],
    ['Delivery', place && [dial.show(place.delivery), margin(job, dial)]],
    ['Due', due !== null && dial.show(due)],
    ['Promised', promise !== null && promise !== due && dial.show(promise)],
    ['Price', price !== null && money(price)],
  ].filter(([, value]) => value);
  const sentences = [...job.remarks, ...reasons];
  return [
    h('h3', {}, job.id),
    h(
      'div.row',
      {},
      standingOf(job),
      job.state === 'running' && pill('info', 'play', 'Running'),
      job.urgent && pill('info', 'urgent', 'Urgent'),
    ),
    h('dl', {}, facts.map(([name, value]) => h('div', {}, h('dt', {}, name), h('dd', {}, value)))),
    h('div.row', {}, actions),
    h('div', {}, move(job, dial)),
    h('div.why', {}, sentences.length > 0 && h('h4', {}, 'Why'), sentences.map((text) => h('p', {}, text))),
    h('div', {}, route(job, dial)),
  ];
}
