// What a planner can do to a job or a cell. Whatever cannot be undone is asked about first.

import { ask, complain, tell } from './dialogs.js';
import { count, h } from './dom.js';
import { dial, request } from './session.js';
import { DAY } from './time.js';

/** `say` makes a notice of the jobs that the leader names in its answer. */
export async function act(json, say, refresh) {
  await request('action', { json }).then(({ jobs }) => tell(say(jobs)), complain);
  refresh();
}

async function cancel({ id }, refresh) {
  const effect = 'Operations under way run to their end. Assemblies that need it are cancelled too.';
  const answers = [['Cancel the job', true, '.primary.danger']];
  if (!(await ask(`Cancel ${id}?`, h('p', {}, effect), answers, 'Keep it'))) return;
  const say = (jobs) => `${id} is cancelled${jobs.length > 1 ? `, with ${count(jobs.length - 1, 'other job')}` : ''}.`;
  act({ action: 'cancel', job: id }, say, refresh);
}

async function redate({ id, due, place }, refresh) {
  const value = dial.wall(due ?? place?.delivery ?? Date.now() + DAY).toISOString().slice(0, 16);
  const field = h('input', { type: 'datetime-local', required: true, max: '2999-12-31T23:59', value });
  const body = [
    h('label.field', {}, `Due, in ${dial.name}`, field),
    h('p.faint', {}, 'The date becomes its promise. If the plan misses it, the cells look for a better one.'),
  ];
  if (!(await ask(`A new due date for ${id}`, body, [['Change the date', true, '.primary']]))) return;
  const date = new Date(field.value);
  const say = () => `${id} is due ${dial.show(Number(date))}.`;
  act({ action: 'redate', job: id, due: date.toISOString() }, say, refresh);
}

export async function retire(cell, refresh) {
  const effect = 'Its unfinished jobs go to other cells, started or not. Be sure that it is not still making them.';
  if (!(await ask(`Retire ${cell}?`, h('p', {}, effect), [['Retire the cell', true, '.primary.danger']]))) return;
  const say = (jobs) => `${cell} is retired, and leaves ${count(jobs.length, 'job')} to the others.`;
  act({ action: 'retire', cell }, say, refresh);
}

export function jobActions(job, refresh) {
  if (!['pending', 'awarded', 'running'].includes(job.state)) return null;
  const attributes = (action) => ({ type: 'button', 'data-needs': 'submit', onclick: () => action(job, refresh) });
  return [h('button', attributes(redate), 'Change date…'), h('button.danger', attributes(cancel), 'Cancel job…')];
}
