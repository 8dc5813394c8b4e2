// Starts the leader's dashboard, and keeps its parts up to date.

import { jobActions, retire } from './actions.js';
import { Board } from './board.js';
import { count, fill, h, icon, nothing } from './dom.js';
import { MOVED, glance } from './glance.js';
import { Negotiations } from './negotiation.js';
import { OrderDialog } from './order.js';
import { Session, dial, patience, request } from './session.js';

const FETCH_PATIENCE = 60000;
/** A schedule that the clock alone has outdated is fetched again no more often than this. */
const RESTS_FOR = 4000;

const session = new Session('the leader', takePulse);
const refresh = () => session.refresh();
const board = new Board(dial, { actions: (job) => jobActions(job, refresh), explain, onFilter: drawGlance });
const negotiations = new Negotiations(refresh);
const order = new OrderDialog(refresh);
const figures = h('section.glance', { 'aria-label': 'At a glance' });
const events = h('div.pane', { tabindex: 0, role: 'group', 'aria-label': 'Events, the latest first' });

/** What is on show, and the versions that it was fetched at. */
let schedule = null;
const shown = { schedule: null, log: null, at: 0 };

async function takePulse(pulse) {
  const isOutdated = schedule?.stale_at && pulse.now > schedule.stale_at && performance.now() > shown.at + RESTS_FOR;
  const logVersion = `${pulse.log} ${negotiations.picked}`;
  const signal = patience(FETCH_PATIENCE);
  const [newSchedule, log] = await Promise.all([
    (pulse.schedule !== shown.schedule || isOutdated) && request('schedule', { signal }),
    logVersion !== shown.log && request('log', { query: { id: negotiations.picked }, signal }),
  ]);
  Object.assign(shown, { schedule: pulse.schedule, log: logVersion });
  board.gantt.setNow(pulse.now);
  if (newSchedule) {
    [schedule, shown.at] = [newSchedule, performance.now()];
    board.show(schedule.scene, cover());
    order.suggest(schedule.processes);
    drawGlance();
  }
  negotiations.show(pulse.doing, log?.negotiations);
  if (log) drawEvents(log.events, pulse.now);
}

function explain(id) {
  return request('explanation', { query: { id } }).then(({ lines }) => lines, () => null);
}

function newOrderButton(words) {
  const attributes = { type: 'button', 'data-needs': 'submit', onclick: () => order.open() };
  return h('button.primary', attributes, icon('plus'), words);
}

/** What to do next, for as long as there is nothing to draw. */
function cover() {
  const { scene, cells } = schedule;
  const waiting = scene.jobs.filter((job) => job.state === 'pending').length;
  if (scene.span) return null;
  if (!cells.some((cell) => cell.connected)) {
    const stored = waiting > 0 && `The leader keeps ${count(waiting, 'job')} until one is. `;
    const command = h('code', {}, 'cellbid cell --plant FILE --leader URL');
    return nothing('barred', 'No cell is connected', [stored, 'Start one for each plant:'], command);
  }
  if (waiting > 0) return nothing('clock', `${count(waiting, 'job')} out for bids`, 'The chart follows the award.');
  const advice = 'Upload a spreadsheet or fill in an order. You see its price and dates before anything is booked.';
  return nothing('bars', 'No work is planned', advice, newOrderButton('Place an order'));
}

function drawGlance() {
  const toggle = (filter) => board.narrow(board.filter?.name === filter.name ? null : filter);
  fill(figures, glance(schedule, board.filter, toggle, (cell) => retire(cell, refresh)));
  const moved = schedule.scene.jobs.filter(MOVED.test).length;
  const [at, why] = schedule.replanned ?? [];
  const words = moved > 0 && `${count(moved, 'job')} moved at ${dial.clock(at)}, as ${why}`;
  const pressed = { 'aria-pressed': String(board.filter === MOVED), onclick: () => toggle(MOVED) };
  fill(board.note, words && h('button.quiet', { type: 'button', title: words, ...pressed }, h('span', {}, words)));
}

function drawEvents(all, now) {
  const row = ({ at, text, warning }) => h(
    'li',
    {},
    h('time.faint', {}, dial.beside(at, now)),
    h('p', {}, warning && h('span.warn', { role: 'img', 'aria-label': 'Warning' }, icon('alert')), text),
  );
  const empty = nothing('clock', 'Nothing has happened yet', 'Orders, awards and breakdowns are listed here.');
  fill(events, all.length > 0 ? h('ol.events', {}, [...all].reverse().map(row)) : empty);
}

const log = h('section.card.log', { 'aria-label': 'Log' }, h('header', {}, h('h2', {}, 'Log')), events);
document.getElementById('tools').append(newOrderButton('New order'));
document.getElementById('main').append(figures, board.element, h('div.below', {}, negotiations.element, log));
document.body.append(order.element);
session.run();
