// The schedule as the dashboard and `plan.html` both show it: the chart, its legend, and the jobs beside it.

import { count, fill, h, icon, iconButton, nothing, number } from './dom.js';
import { Gantt } from './gantt.js';
import { findJobs, jobDetails, jobRow } from './jobs.js';
import { swatch } from './paint.js';

const JOBS_AT_FIRST = 60;

/** A scene with only the rows of one cell, or with no name all of it. */
function ofCell(scene, cell) {
  const first = scene.rows.findIndex((row) => row.heading && row.label === cell);
  if (first < 0) return scene;
  const next = scene.rows.findIndex((row, place) => row.heading && place > first);
  const rows = scene.rows.slice(first, next < 0 ? undefined : next);
  const places = scene.jobs.map((job) => job.place).filter((place) => place?.cell === cell);
  const span = places.reduce(([from, to], it) => [Math.min(from, it.start), Math.max(to, it.delivery)], [Infinity, 0]);
  const lifted = rows.map((row) => ({ ...row, top: row.top - rows[0].top }));
  return { ...scene, rows: lifted, span: places.length > 0 ? span : scene.span };
}

export class Board {
  /**
   * A live page gives `actions(job)` for the buttons of a job, `explain(id)` for more sentences on it, and
   * `onFilter` to hear of a change of filter.
   */
  constructor(dial, live = null) {
    Object.assign(this, { dial, live, scene: null, found: [], listed: JOBS_AT_FIRST, filter: null, reasons: [] });
    this.picked = new URLSearchParams(location.hash.slice(1)).get('job');
    this.gantt = new Gantt(dial, (id) => this.pick(id, false), { j: () => this.step(1), k: () => this.step(-1) });
    this.note = h('div.note');
    this.cells = h('select', { 'aria-label': 'Cell', onchange: () => this.showCell(this.cells.value) });
    this.cover = h('div.cover');
    this.legend = h('ul.legend', { 'aria-label': 'Legend' });
    this.search = h('input', {
      type: 'search',
      placeholder: 'Find a job, order or machine',
      'aria-label': 'Find a job, order or machine',
      'aria-keyshortcuts': '/',
      oninput: () => this.narrow(this.filter),
      onkeydown: ({ key }) => key === 'Enter' && this.found.length > 0 && this.pick(this.scene.jobs[this.found[0]].id),
    });
    this.bar = h('div.bar');
    this.pane = h('div.pane', { tabindex: -1 });
    this.spoken = h('div.unseen', { role: 'status' });
    this.gantt.element.append(this.cover);
    const side = h('aside', { 'aria-label': 'Jobs' }, h('header', {}, this.search), this.bar, this.pane, this.spoken);
    const chart = h('div.chart', {}, this.toolbar(), this.gantt.element, this.legend);
    this.element = h('section.card.board', { 'aria-label': 'Schedule' }, chart, side);
    document.addEventListener('keydown', (event) => this.shortcut(event));
    document.addEventListener('theme', () => this.scene && this.drawLegend());
  }

  toolbar() {
    const { gantt } = this;
    const word = (label, title, onclick) => h('button', { type: 'button', title, onclick }, label);
    return h('header', {}, h('h2', {}, 'Schedule'), this.note, this.cells, h(
      'div.joined',
      { role: 'group', 'aria-label': 'View' },
      this.live && word('Now', 'Go to the present (N)', () => gantt.goToNow()),
      word('Fit', 'Show all the work (0)', () => gantt.fit()),
      iconButton('minus', 'Zoom out', () => gantt.zoom(1 / 1.6)),
      iconButton('plus', 'Zoom in', () => gantt.zoom(1.6)),
    ));
  }

  shortcut(event) {
    if (event.ctrlKey || event.metaKey || event.altKey || document.querySelector('dialog[open]')) return;
    if (event.key === '/' && !event.target.matches('input, select, textarea')) {
      event.preventDefault();
      this.search.focus();
    } else if (event.key === 'Escape' && this.picked !== null) {
      event.preventDefault();
      this.pick(null);
    } else if (event.key === 'Escape' && this.filter) {
      this.narrow(null);
    }
  }

  /** `cover` is what to say in place of an empty chart. */
  show(scene, cover = null) {
    const placeIn = (it) => JSON.stringify(it?.jobs.find((job) => job.id === this.picked)?.place);
    const hasMoved = placeIn(this.scene) !== placeIn(scene);
    this.scene = scene;
    this.element.style.setProperty('--rows', `${scene.rows.reduce((sum, row) => sum + row.height, 0)}px`);
    this.showCell(this.cells.value);
    fill(this.cover, cover);
    this.drawLegend();
    this.draw();
    if (hasMoved) this.reveal();
    this.explain();
  }

  showCell(cell) {
    const names = this.scene.rows.filter((row) => row.heading).map((row) => row.label);
    const value = names.includes(cell) ? cell : '';
    fill(this.cells, ['', ...names].map((name) => h('option', { value: name }, name || 'All cells')));
    Object.assign(this.cells, { value, hidden: names.length < 2 });
    this.gantt.show(ofCell(this.scene, value));
  }

  reveal() {
    const place = this.scene.jobs[this.place()]?.place;
    if (!place) return;
    if (this.cells.value !== '') this.showCell(place.cell);
    this.gantt.reveal(this.place());
  }

  /** Lists and stresses only the jobs that pass `filter.test`, or with null all. */
  narrow(filter) {
    Object.assign(this, { filter, listed: JOBS_AT_FIRST });
    this.pick(null);
    this.live?.onFilter();
  }

  /** Follows a job, or with null none. */
  pick(id, reveal = true) {
    const [before, hadFocus] = [this.picked, this.element.querySelector('aside').contains(document.activeElement)];
    Object.assign(this, { picked: id, reasons: id === before ? this.reasons : [] });
    history.replaceState(null, '', id === null ? location.href.split('#')[0] : `#${new URLSearchParams({ job: id })}`);
    if (!this.scene) return;
    this.draw();
    this.pane.scrollTop = 0;
    if (reveal) this.reveal();
    if (hadFocus && !this.bar.contains(document.activeElement) && document.activeElement !== this.search) {
      const row = [...this.pane.querySelectorAll('.job')].find((it) => it.dataset.key === `job ${before}`);
      (row ?? this.pane).focus();
    }
    fill(this.spoken, id === null ? `${count(this.found.length, 'job')} listed` : `Following ${id}`);
    this.explain();
  }

  place() {
    return this.scene.jobs.findIndex((job) => job.id === this.picked);
  }

  step(by) {
    const { found } = this;
    const at = found.indexOf(this.place());
    const next = at < 0 && by < 0 ? found.length - 1 : (at + by + found.length) % found.length;
    if (found.length > 0) this.pick(this.scene.jobs[found[next]].id);
  }

  async explain() {
    const { picked, scene } = this;
    const reasons = picked !== null && (await this.live?.explain(picked));
    if (!reasons || picked !== this.picked || scene !== this.scene) return;
    this.reasons = reasons;
    this.draw();
  }

  draw() {
    const [{ scene: { jobs }, filter, dial }, picked] = [this, this.place()];
    const isNarrowed = filter !== null || this.search.value.trim() !== '';
    this.found = findJobs(jobs, this.search.value, filter?.test);
    const focus = jobs[picked]?.place ? [picked] : isNarrowed && this.found;
    this.gantt.stress(picked, focus ? new Set(focus) : null);
    if (picked < 0) {
      this.drawList(isNarrowed);
      return;
    }
    fill(
      this.bar,
      h('button.quiet', { type: 'button', 'data-key': 'list', onclick: () => this.pick(null) }, icon('back'), 'Jobs'),
      h(
        'div.joined',
        {},
        iconButton('back', 'Previous job', () => this.step(-1)),
        iconButton('next', 'Next job', () => this.step(1)),
      ),
    );
    const details = jobDetails(jobs[picked], dial, this.reasons, this.live?.actions(jobs[picked]));
    fill(this.pane, h('div.details', { 'data-key': `details ${this.picked}` }, details));
  }

  drawList(isNarrowed) {
    const { scene: { jobs }, found, listed, filter, dial } = this;
    const row = (place) => jobRow(jobs[place], dial, () => this.pick(jobs[place].id));
    const more = () => {
      this.listed += 4 * JOBS_AT_FIRST;
      this.draw();
    };
    const lift = { type: 'button', 'aria-label': `Show more than: ${filter?.name}`, onclick: () => this.narrow(null) };
    fill(
      this.bar,
      h('span.faint', {}, isNarrowed && `${number(found.length)} of `, count(jobs.length, 'job')),
      filter && h('button.quiet', lift, filter.name, icon('cross')),
    );
    fill(
      this.pane,
      h('ul.jobs', {}, found.slice(0, listed).map(row)),
      found.length > listed && h('button.more', { type: 'button', onclick: more }, 'Show more'),
      found.length === 0 && isNarrowed && nothing('bars', 'No job matches', 'Try part of a name, or “urgent”.'),
    );
  }

  drawLegend() {
    const entry = (ink) => h('li', {}, swatch(ink), ink.legend);
    this.legend.replaceChildren(...this.scene.legend.map((place) => entry(this.scene.inks[place])));
  }
}
