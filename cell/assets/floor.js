// Starts a cell's floor page, and sends what its buttons report.

import { ask, complain, tell } from './dialogs.js';
import { count, fill, h, pill } from './dom.js';
import { machineCard } from './machine.js';
import { Session, request } from './session.js';

const REPAIRS = [['30 min', 30], ['1 hour', 60], ['2 hours', 120], ['4 hours', 240], ['1 day', 1440], ['Not known', 0]];

/** The address names the machine, so that the tablet beside one can keep it as a bookmark. */
let picked = new URLSearchParams(location.search).get('machine');
const session = new Session('the cell', draw, () => ({ machine: picked }));
const picker = h('select', { 'aria-label': 'Machine', onchange: pick });
const summary = h('div.row');
const cards = h('div.machines', { tabindex: -1 });
/** The reports that await an answer. A second tap does not send one again. */
const underWay = new Set();

function pick() {
  picked = picker.value || null;
  history.replaceState(null, '', picked ? `?${new URLSearchParams({ machine: picked })}` : location.pathname);
  session.refresh();
}

async function report(json, done) {
  const text = JSON.stringify(json);
  if (underWay.has(text)) return;
  underWay.add(text);
  await request('action', { json }).then(() => tell(done), complain);
  underWay.delete(text);
  session.refresh();
}

/** Word of one operation is word that those before it are over, so one out of turn is asked about. */
async function progress(action, { job, operation, leader, name, waits_for: before }) {
  const verb = action === 'start' ? 'started' : 'done';
  const effect = h('p', {}, `Its operation on ${before} is still open. This marks that one as done too.`);
  if (before && !(await ask(`Is ${job} here already?`, effect, [[`Yes, it is ${verb}`, true, '.primary']]))) return;
  report({ action, job, operation, leader }, `${job}: ${name} is ${verb}.`);
}

const actions = {
  start: (task) => progress('start', task),
  done: (task) => progress('done', task),
  up: (machine) => report({ action: 'up', machine }, `${machine} is up again.`),
  async down(machine) {
    const effect = h('p', {}, 'For about how long? Its work is replanned at once.');
    const minutes = await ask(`${machine} is down`, effect, REPAIRS.map((repair) => [...repair, '.repair']));
    if (minutes !== null) report({ action: 'down', machine, minutes: minutes || null }, `${machine} is reported down.`);
  },
};

async function drain(draining) {
  const effect = h('p', {}, 'The cell bids for nothing, and its unstarted jobs may go to other cells.');
  if (draining && !(await ask('Stop taking work?', effect, [['Stop taking work', true, '.primary.danger']]))) return;
  report({ action: 'drain', draining }, draining ? 'The cell takes no new work.' : 'The cell takes work again.');
}

function draw({ now, floor: { cell, names, machines, leaders, draining } }) {
  const isAlone = names.includes(picked);
  document.title = `${isAlone ? picked : 'Floor'} · ${cell} · Cellbid`;
  fill(document.getElementById('title'), `Floor of ${cell}`);
  fill(picker, h('option', { value: '' }, 'All machines'), names.map((name) => h('option', { value: name }, name)));
  if (picker.value !== (isAlone ? picked : '')) picker.value = isAlone ? picked : '';
  const toggle = { type: 'button', 'data-needs': 'administer', onclick: () => drain(!draining) };
  fill(
    summary,
    leaders === 0 && pill('warn', 'barred', 'No leader in reach. Work and reports go on'),
    leaders > 1 && pill('plain', 'check', count(leaders, 'leader')),
    draining && pill('plain', 'pause', 'Takes no new work'),
    !isAlone && h('button.quiet', toggle, draining ? 'Take work again' : 'Stop taking work…'),
  );
  cards.classList.toggle('alone', isAlone);
  fill(cards, machines.map((machine) => machineCard(machine, now, actions)));
}

document.getElementById('main').append(h('div.heading', {}, picker, summary), cards);
session.run();
