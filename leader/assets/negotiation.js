// The latest negotiations, round by round: what the cells offered, which ceilings rose, and how the cost fell.

import { act } from './actions.js';
import { count, fill, h, iconButton, money, nothing, number, pill, sentence, table } from './dom.js';
import { dial } from './session.js';
import { trend } from './trend.js';

const AIMS = { dates: 'meeting the dates', lateness: 'lowering the lateness', cost: 'lowering the cost' };
const DOING = { negotiating: 'Negotiating', quoting: 'Quoting', moving: 'Seeking moves', awarding: 'Awarding' };

/** A ceiling that leaps past this no longer stands for a price, but pays for any lateness. */
const UNLIMITED = 1e12;

const ceiling = (amount) => (amount < UNLIMITED ? money(amount) : 'no limit');

function figuresOf(rounds) {
  const figure = (name, read, show) => ({ name, values: rounds.map(read), show, isCount: show === number });
  // While lateness is lowered, ceilings are on the scale of its penalties and would dwarf those that are money.
  const inMoney = ({ aim, ceilings: sum }) => (aim !== 'lateness' && sum < UNLIMITED ? sum : null);
  return [
    figure('Offers', (round) => round.offers, number),
    figure('Unplaced jobs', (round) => round.unplaced, number),
    figure('Ceilings, in all', inMoney, money),
    figure('Cost of the best plan', (round) => round.cost, money),
  ];
}

function outcome({ awarded, price, reopened, moves, offers, rounds }) {
  const effort = `${count(offers, 'offer')} in ${count(rounds[rounds.length - 1].round, 'round')}`;
  if (reopened) return sentence(`${effort}. It ended with no award: ${reopened}`);
  if (awarded > 0) return `${effort}. ${count(awarded, 'job')} ${moves ? 'moved' : 'awarded'}, for ${money(price)}.`;
  return `${effort}.${moves ? ' No job has changed its cell.' : ''}`;
}

function bids({ bids: all, silent }) {
  const row = ({ cell, offers, jobs, job_count: total, price }) => {
    const names = jobs.join(', ') + (total > jobs.length ? ` and ${total - jobs.length} more` : '');
    const bundle = total > 0 ? names : h('span.faint', {}, 'Nothing under these ceilings');
    return [h('strong', {}, cell), bundle, total > 0 && money(price), number(offers)];
  };
  const absent = (cell) => [h('strong', {}, cell), h('span.warn', {}, 'No answer in time'), '', ''];
  return table(['Cell', 'Its favourite offer', '>Price', '>Offers'], [...all.map(row), ...silent.map(absent)]);
}

function ceilings({ relaxed, still_late: total, aim, late }) {
  if (relaxed.length === 0 || aim !== 'dates') {
    const best = late > 0 ? `The best plan so far has ${count(late, 'late job')}.` : 'Every date is met.';
    return h('p.faint', {}, late !== null && `${best} `, aim === 'cost' && 'The cells now undercut each other.');
  }
  const row = ({ job, lateness_seconds: seconds, from, to }) => [
    job,
    seconds === null ? 'No place yet' : `${dial.length(seconds * 1000)} late`,
    to > from ? `${ceiling(from)} → ${ceiling(to)}` : ceiling(to),
  ];
  return [
    table(['Not yet on time', 'At best', '>Ceiling'], relaxed.map(row)),
    total > relaxed.length && h('p.faint', {}, `and ${number(total - relaxed.length)} more`),
  ];
}

export class Negotiations {
  constructor(refresh) {
    // With nothing picked, the latest is shown: of the negotiations by id, and of the rounds by number.
    Object.assign(this, { picked: null, round: null, shown: null });
    const choose = () => {
      this.picked = this.choice.value || null;
      refresh();
    };
    this.choice = h('select', { 'aria-label': 'Negotiation', onchange: choose, hidden: true });
    this.slider = h('input', { type: 'range', min: 0, 'aria-label': 'Round', oninput: () => this.turn(0) });
    this.hurry = () => act({ action: 'hurry' }, () => 'The best plan so far is awarded.', refresh);
    [this.doing, this.overview, this.title, this.detail] = [h('div.row'), h('div'), h('p'), h('div.round')];
    const buttons = h(
      'div.joined',
      {},
      iconButton('back', 'Previous round', () => this.turn(-1)),
      iconButton('next', 'Next round', () => this.turn(1)),
    );
    this.rounds = h('div', {}, h('div.stepper', {}, this.title, this.slider, buttons), this.detail);
    const header = h('header', {}, h('h2', {}, 'Negotiation'), this.doing, this.choice);
    const body = h('div.body', {}, this.overview, this.rounds);
    this.element = h('section.card.negotiation', { 'aria-label': 'Negotiation' }, header, body);
  }

  /** With no `all`, the negotiations are as before. */
  show(doing, all) {
    const hurry = h('button', { type: 'button', 'data-needs': 'administer', onclick: this.hurry }, 'Award now');
    fill(this.doing, doing && pill('info', 'clock', DOING[doing]), doing === 'negotiating' && hurry);
    if (!all) return;
    const shown = all.find((it) => it.rounds?.length > 0);
    if (shown?.id !== this.shown?.id) this.round = null;
    if (shown?.id !== this.picked) this.picked = null;
    this.shown = shown;
    const option = ({ id, at, jobs, moves }) =>
      h('option', { value: id }, `${dial.show(at)} · ${count(jobs, 'job')}${moves ? ' offered again' : ''}`);
    fill(this.choice, h('option', { value: '' }, 'The latest order'), all.map(option));
    Object.assign(this.choice, { hidden: all.length === 0, value: this.picked ?? '' });
    this.draw();
  }

  turn(by) {
    this.pickRound(this.slider.valueAsNumber + by);
  }

  pickRound(place) {
    const { rounds } = this.shown;
    this.round = place >= rounds.length - 1 ? null : rounds[Math.max(place, 0)].round;
    this.draw();
  }

  draw() {
    const { shown } = this;
    this.rounds.hidden = !shown;
    if (!shown) {
      const advice = 'With the next order you can follow the bidding here, round by round.';
      fill(this.overview, nothing('bars', 'No negotiation since this leader started', advice));
      return;
    }
    const { rounds } = shown;
    const place = this.round === null ? rounds.length - 1 : rounds.findIndex(({ round }) => round >= this.round);
    const round = rounds[place];
    const charts = figuresOf(rounds).map((figure) => trend(figure, place, (other) => this.pickRound(other)));
    fill(this.overview, h('p', {}, outcome(shown)), h('div.trends', {}, charts));
    fill(this.title, h('strong', {}, `Round ${round.round}`), h('span.faint', {}, ` · ${AIMS[round.aim]}`));
    fill(this.detail, h('div', {}, bids(round)), h('div', {}, ceilings(round)));
    Object.assign(this.slider, { max: rounds.length - 1, value: place });
    this.slider.setAttribute('aria-valuetext', `Round ${round.round}`);
  }
}
