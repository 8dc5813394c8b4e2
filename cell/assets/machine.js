// One machine's card on the floor page: what it is doing, what comes next, and its buttons.

import { count, h, icon, nothing, number, pill } from './dom.js';
import { dial } from './session.js';
import { MINUTE } from './time.js';

const keyOf = ({ leader, job, operation }) => JSON.stringify([leader, job, operation]);

/** The second tap of a double one is dropped, since the next job's button may by then lie under the finger. */
function button(classes, sign, words, subject, action) {
  const onclick = (event) => event.detail <= 1 && action();
  const attributes = { type: 'button', 'data-needs': 'submit', 'data-key': `${words} ${subject}`, onclick };
  return h(`button${classes}`, { ...attributes, 'aria-label': `${words}: ${subject}` }, icon(sign), words);
}

function name({ job, urgent, late, pinned }) {
  const marks = [
    urgent && pill('info', 'urgent', 'Urgent'),
    late && pill('bad', 'alert', 'Late'),
    pinned && pill('plain', 'pause', 'Pinned'),
  ];
  return h('div.row', {}, h('h3', {}, job), marks);
}

function times({ setup, start, end, running }, now) {
  const setUp = setup !== null && !running ? `Set up from ${dial.beside(setup, now)} · ` : '';
  return `${setUp}${dial.beside(start, now)} – ${dial.beside(end, start)}`;
}

function current(task, now, isStopped, actions) {
  const { job, operation, operations, quantity, start, end, running, reported, waits_for: before } = task;
  const minutes = Math.max(1, Math.round((end - now) / MINUTE));
  const left = end > now ? `${dial.length(minutes * MINUTE)} left` : 'past its planned end';
  const share = Math.round((100 * (now - start)) / Math.max(end - start, 1));
  const step = h('span.faint', {}, ` · step ${operation + 1} of ${operations}`);
  const mayStart = !reported && !isStopped;
  return h(
    'div.current',
    { 'data-key': keyOf(task) },
    name(task),
    h('p', {}, `${task.name} · ${count(quantity, 'piece')}`, step),
    h('p.faint', {}, times(task, now), running && !isStopped && ` · ${left}`, before && ` · comes from ${before}`),
    h('progress', { max: 100, value: running ? Math.min(share, 100) : 0, 'aria-label': 'Planned time gone' }),
    h(
      'div.buttons',
      {},
      mayStart && button(running ? '' : '.primary', 'play', 'Start', job, () => actions.start(task)),
      running && button(isStopped ? '' : '.primary', 'check', 'Done', job, () => actions.done(task)),
    ),
  );
}

/** The floor may work out of turn, so while the machine is free each of these can be started. */
const queued = (task, now, isFree, actions) => h(
  'li',
  { 'data-key': keyOf(task) },
  h('div', {}, name(task), h(
    'p.faint',
    {},
    h('span', {}, `${task.name} · ${count(task.quantity, 'piece')}`),
    h('span', {}, times(task, now)),
  )),
  task.running && button('', 'check', 'Done', task.job, () => actions.done(task)),
  !task.running && isFree && button('', 'play', 'Start', task.job, () => actions.start(task)),
);

function stopInWords({ breakdown, under_way: isUnderWay, start, end }, now) {
  const until = end === null ? 'until it is reported up' : `until ${dial.beside(end, isUnderWay ? now : start)}`;
  return `${breakdown ? 'Down' : 'Maintenance'} ${isUnderWay ? 'since' : 'from'} ${dial.beside(start, now)} ${until}`;
}

function state(stop, running) {
  if (stop) return stop.breakdown ? pill('bad', 'alert', 'Down') : pill('warn', 'pause', 'Maintenance');
  if (!running) return pill('plain', 'clock', 'Idle');
  return pill('good', 'play', running.reported ? 'Running' : 'Running, by the plan');
}

export function machineCard({ id, tasks, stops, count: total }, now, actions) {
  const [stop, [first, ...rest]] = [stops.find((it) => it.under_way), tasks];
  const isFree = !stop && !tasks.some((task) => task.running && task.reported);
  const note = (it) => h(`p.stop.${it.under_way && it.breakdown ? 'bad' : 'warn'}`, {}, stopInWords(it, now));
  return h(
    'section.card.machine',
    { 'data-key': id, 'aria-label': id },
    h('header', {}, h('h2', {}, id), state(stop, tasks.find((task) => task.running))),
    h('div', {}, stops.slice(0, 2).map(note)),
    first ? current(first, now, Boolean(stop), actions) : nothing('check', 'Nothing to do', 'New work shows up here.'),
    h('ol.queue', { 'aria-label': 'Next' }, rest.map((task) => queued(task, now, isFree, actions))),
    h(
      'footer',
      {},
      h('span.faint', {}, total > tasks.length && `${number(total - tasks.length)} more after these`),
      stop
        ? button('.primary', 'check', 'Machine is up', id, () => actions.up(id))
        : button('.danger', 'alert', 'Machine down', id, () => actions.down(id)),
    ),
  );
}
