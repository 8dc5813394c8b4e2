// The chart as a thing to use: what part of it is in view, what lies under the pointer, and when to paint.

import { fill, h } from './dom.js';
import { listen } from './gestures.js';
import { AXIS, Painter } from './paint.js';
import { DAY, HOUR } from './time.js';

const WIDEST = 20 * 366 * DAY;
/** Any time that a problem can hold lies within this of 1970, and a `Date` can show it. */
const FURTHEST = 2100 * 366 * DAY;
const KEYS = 'Arrow keys move, plus and minus zoom, 0 shows everything, J and K go from job to job.';

export class Gantt {
  /** `onPick` hears the id of the job that is clicked, or null. */
  constructor(dial, onPick, keys) {
    Object.assign(this, { dial, scene: null, frame: null, sought: null, isSteered: false });
    this.view = { from: 0, to: 0, left: 0, width: 0, height: 0, scroll: 0, now: null, picked: -1, focus: null };
    this.painter = new Painter(h('canvas'));
    this.sheet = h('div.sheet', {}, this.painter.canvas);
    const described = { role: 'application', 'aria-label': `Gantt chart. ${KEYS} The list of jobs says the same.` };
    this.port = h('div.port', { tabindex: 0, onscroll: () => this.redraw(), ...described }, this.sheet);
    this.tip = h('div.tip', { hidden: true });
    this.element = h('div.gantt', {}, this.port, this.tip);

    this.keys = { 0: () => this.fit(), n: () => this.goToNow(), ...keys };
    this.click = (point) => onPick(this.scene?.jobs[this.markAt(point)?.[3]]?.id ?? null);
    listen(this.port, this);
    new ResizeObserver(() => this.redraw()).observe(this.port);
    document.addEventListener('theme', () => this.redraw());
    document.fonts.ready.then(() => this.redraw());
  }

  show(scene) {
    const last = scene.rows[scene.rows.length - 1];
    this.scene = scene;
    this.sheet.style.height = `${AXIS + (last ? last.top + last.height : 0)}px`;
    this.hover(null);
    this.keepUp();
  }

  /** The number of the job that is followed or -1, and the numbers of those that are not dimmed or null. */
  stress(picked, focus) {
    Object.assign(this.view, { picked, focus });
    this.redraw();
  }

  setNow(now) {
    this.view.now = now;
    if (this.scene) this.keepUp();
  }

  /** Until a person moves the view it follows the work, but only in jumps, so that it does not creep under the eye. */
  keepUp() {
    const [[from, to], view] = [this.outlook(), this.view];
    const slack = (to - from) / 50;
    const isOutdated = from < view.from - slack || to > view.to + slack || to - from < (view.to - view.from) * 0.6;
    if (!this.isSteered && isOutdated) this.look(from, to);
    this.redraw();
  }

  /** All the work, or on a running clock what is still ahead and a little of the past. */
  outlook() {
    const { scene: { span }, view: { now } } = this;
    if (!span) return [(now ?? 0) - HOUR, (now ?? 0) + DAY];
    let [from, to] = span;
    if (now !== null && now > from - (to - from) && now < to + (to - from)) {
      from = now < to ? Math.min(now, Math.max(from, now - Math.max((to - now) / 3, HOUR))) : from;
      to = Math.max(to, now);
    }
    const edge = Math.max((to - from) / 30, this.dial.finest);
    return [from - edge, to + edge];
  }

  look(from, to) {
    const length = Math.max(this.dial.finest, Math.min(to - from, WIDEST));
    const middle = Math.max(-FURTHEST, Math.min((from + to) / 2, FURTHEST));
    Object.assign(this.view, { from: middle - length / 2, to: middle + length / 2 });
    this.redraw();
  }

  steer(from, to) {
    this.isSteered = true;
    this.look(from, to);
  }

  fit() {
    this.isSteered = false;
    if (this.scene) this.look(...this.outlook());
  }

  goToNow() {
    const { from, to, now } = this.view;
    if (now !== null) this.steer(now - (to - from) / 5, now + ((to - from) * 4) / 5);
  }

  timeAt(x) {
    const { from, to, left, width } = this.view;
    return from + ((x - left) / Math.max(width - left, 1)) * (to - from);
  }

  pan(pixels) {
    const shift = this.timeAt(pixels) - this.timeAt(0);
    this.steer(this.view.from + shift, this.view.to + shift);
  }

  zoom(factor, x = (this.view.left + this.view.width) / 2) {
    const [{ from, to }, at] = [this.view, this.timeAt(x)];
    const by = Math.max((to - from) / WIDEST, Math.min(factor, (to - from) / this.dial.finest));
    this.steer(at - (at - from) / by, at + (to - at) / by);
  }

  scroll(pixels) {
    this.port.scrollTop += pixels;
  }

  /** Brings a placed job into view, large enough to be read, unless it is so already. */
  reveal(number) {
    const { scene: { jobs, rows, inks }, view: { from, to } } = this;
    const { place, due } = jobs[number];
    const length = Math.max(place.delivery - place.start, this.dial.finest);
    if (place.start < from || place.delivery > to || length < (to - from) / 12) {
      const end = due > place.delivery && due < place.delivery + 3 * length ? due : place.delivery;
      this.steer(place.start - length / 3, end + length / 3);
    }
    const own = rows.filter((row) => row.marks.some(([ink, , , job]) => job === number && inks[ink].text));
    // The rows are sought with the next frame, since the chart may have no size yet.
    this.sought = own.length > 0 ? [own[0], own[own.length - 1]] : null;
    this.redraw();
  }

  scrollTo([first, last]) {
    const { port } = this;
    const isBelow = last.top + last.height + AXIS > port.scrollTop + port.clientHeight;
    if (first.top < port.scrollTop || isBelow) port.scrollTop = first.top - first.height;
    this.sought = null;
  }

  /** The foremost mark near a point, of a job if there is one. */
  markAt({ x, y }) {
    const down = y - AXIS + this.port.scrollTop;
    const row = this.scene?.rows.find(({ top, height }) => top <= down && down < top + height);
    if (!row || y < AXIS || x < this.view.left) return null;
    const within = (pixels) => (mark) => {
      const ink = this.scene.inks[mark[0]];
      const reach = pixels + (ink.sign ? 4 : 0);
      const isLevel = down >= row.top + ink.top - pixels && down <= row.top + ink.top + ink.height + pixels;
      const isAcross = mark[1] <= this.timeAt(x + reach) && mark[2] >= this.timeAt(x - reach);
      return isLevel && isAcross && (ink.fill || ink.sign);
    };
    const ofJobs = row.marks.filter((mark) => mark[3] !== null);
    return ofJobs.filter(within(0)).pop() ?? ofJobs.filter(within(4)).pop() ?? row.marks.filter(within(0)).pop();
  }

  hover(point) {
    const { tip, dial } = this;
    const mark = point && this.markAt(point);
    tip.hidden = !mark;
    this.port.classList.toggle('pointing', Boolean(mark) && mark[3] !== null);
    if (!mark) return;
    const [ink, start, end, number, step] = mark;
    const [job, { legend }] = [this.scene.jobs[number], this.scene.inks[ink]];
    const operation = job?.steps[step];
    fill(
      tip,
      h('strong', {}, job?.id ?? legend),
      operation && h('div', {}, `${step + 1} of ${job.steps.length}: ${operation[0]}`),
      h('div', {}, dial.show(start), end > start && ` – ${dial.beside(end, start)} · ${dial.length(end - start)}`),
      job && h('div.faint', {}, legend.replace(/ \(.\)$/, ''), job.urgent && ', urgent'),
    );
    const x = Math.max(4, Math.min(point.x + 14, this.view.width - tip.offsetWidth - 4));
    const y = point.y + tip.offsetHeight + 20 > this.view.height ? point.y - tip.offsetHeight - 10 : point.y + 18;
    tip.style.transform = `translate(${x}px, ${y}px)`;
  }

  redraw() {
    this.frame ??= requestAnimationFrame(() => {
      const { clientWidth: width, clientHeight: height } = this.port;
      this.frame = null;
      if (!this.scene || width < 120 || height === 0) return;
      if (this.sought) this.scrollTo(this.sought);
      Object.assign(this.view, { width, height, scroll: this.port.scrollTop, left: width < 600 ? 96 : 148 });
      this.painter.paint(this.scene, this.dial, this.view);
      Object.assign(this.port.dataset, { from: this.view.from, to: this.view.to });
    });
  }
}
