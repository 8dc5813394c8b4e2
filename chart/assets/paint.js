// Paints a scene on a canvas. The scene says what is there and in which ink; this only maps time to pixels.

import { h, isDark } from './dom.js';

/** The height of the time axis. */
export const AXIS = 44;
const FAMILY = 'Inter, "Segoe UI", system-ui, sans-serif';
const TICKS_APART = 64;
/** Below these widths a box gets no edge, and no corners, which is what keeps thousands of them quick. */
const NARROW = 7;
const ROUND = 24;
const SIGNS_APART = 8;
const DIMMED = 0.32;

/** A share of a label. A name that ends in a number keeps its signs and its end, by which it differs from others. */
function cut(label, share) {
  const [signs, letters] = [/^[!?» ]*/.exec(label)[0], [...label]];
  const kept = Math.floor(letters.length * share) - signs.length;
  if (kept < 4) return signs.trim();
  return /\d$/.test(label)
    ? `${signs}…${letters.slice(-kept).join('')}`
    : `${letters.slice(0, signs.length + kept).join('')}…`;
}

export class Painter {
  constructor(canvas) {
    this.canvas = canvas;
    this.pen = canvas.getContext('2d');
    this.cache = new Map();
  }

  /** Sizes the canvas in the page's pixels, and takes up the theme. */
  prepare(width, height) {
    const { canvas, pen } = this;
    const ratio = devicePixelRatio;
    if (canvas.width !== Math.round(width * ratio) || canvas.height !== Math.round(height * ratio)) {
      Object.assign(canvas, { width: Math.round(width * ratio), height: Math.round(height * ratio) });
      Object.assign(canvas.style, { width: `${width}px`, height: `${height}px` });
    }
    pen.setTransform(ratio, 0, 0, ratio, 0, 0);
    pen.textBaseline = 'middle';
    Object.assign(this, { shade: Number(isDark()), style: null, font: null });
  }

  /**
   * `view` has the times `from` and `to`, the `left` edge of time, the `width`, `height` and `scroll`, and what stands
   * out: the `picked` job's number, the jobs in `focus`, and `now`.
   */
  paint(scene, dial, view) {
    const { pen } = this;
    const { width, height, left, from, to, scroll } = view;
    this.prepare(width, height);
    Object.assign(this, { scene, dial, view, x: (time) => left + ((time - from) / (to - from)) * (width - left) });
    const rows = scene.rows.filter((row) => row.top + row.height > scroll && row.top < scroll + height - AXIS);
    const ticks = dial.ticks(from, to, ((to - from) / (width - left)) * TICKS_APART);

    this.block('ground', 0, 0, width, height);
    ticks.forEach(({ at }) => this.block('grid', Math.round(this.x(at)), AXIS, 1, height));
    rows.forEach((row) => this.block('grid', 0, this.top(row) + row.height - 1, width, 1));
    rows.forEach((row) => this.marks(row));
    this.block('ground', 0, 0, left, height);
    this.block('grid', left, 0, 1, height);
    rows.forEach((row) => this.rowName(row));
    this.axis(ticks);

    pen.save();
    pen.beginPath();
    pen.rect(left, 0, width, height);
    pen.clip();
    if (view.picked >= 0) this.route(view.picked);
    if (view.now !== null) this.flag(view.now, 'Now', 'accent', []);
    pen.restore();
  }

  top(row) {
    return AXIS + row.top - this.view.scroll;
  }

  block(paper, x, y, width, height) {
    this.tint(this.scene.paper[paper][this.shade]);
    this.pen.fillRect(x, y, width, height);
  }

  /** Writes as much of `text` as fits, and returns its width. */
  write(text, x, y, room, colour, font = '11px') {
    const { pen } = this;
    if (font !== this.font) [pen.font, this.font] = [`${font} ${FAMILY}`, font];
    const width = this.cached(`${font} ${text}`, () => pen.measureText(text).width);
    this.tint(colour[this.shade]);
    if (room > 0) pen.fillText(width <= room ? text : cut(text, (room - 9) / width), x, y, room);
    return Math.min(width, room);
  }

  cached(key, make) {
    if (this.cache.size > 20000) this.cache.clear();
    if (!this.cache.has(key)) this.cache.set(key, make());
    return this.cache.get(key);
  }

  marks(row) {
    const { pen, scene: { inks, jobs }, view: { from, to, left, width, focus } } = this;
    const top = this.top(row);
    let last = { number: -1, isDimmed: false, right: 0 };
    for (const [number, start, end, job] of row.marks) {
      if (end < from || start > to) continue;
      const ink = inks[number];
      const x = Math.round(Math.max(this.x(start), left - 4));
      const wide = Math.max(Math.round(Math.min(this.x(end), width + 4)) - x, 1);
      const isDimmed = focus !== null && job !== null && !focus.has(job);
      if (number !== last.number || isDimmed !== last.isDimmed) {
        pen.globalAlpha = isDimmed ? DIMMED : 1;
        this.dip(ink);
      } else if (x + wide <= last.right + (ink.sign ? SIGNS_APART : 0)) {
        // It would add nothing to the mark before it, or make a smear of the signs.
        continue;
      }
      last = { number, isDimmed, right: x + wide };
      this.shape(ink, x, top + ink.top, wide, ink.height);
      if (ink.text && wide > 14) {
        const inset = Math.max(x, left) + 5;
        // A stop's word keeps clear of the line of an operation that pauses over it.
        const [words, middle] = job === null ? [ink.legend, 9] : [jobs[job].label, ink.top + ink.height / 2 + 0.5];
        this.write(words, inset, top + middle, x + wide - inset - 3, ink.text);
      }
    }
    pen.globalAlpha = 1;
  }

  /** Takes up an ink's edge. A change of style costs more than a box does, so a run of one ink makes only one. */
  dip({ stroke }) {
    if (stroke) [this.pen.strokeStyle, this.pen.lineWidth] = [stroke[0][this.shade], stroke[1]];
  }

  tint(style) {
    if (style !== this.style) [this.pen.fillStyle, this.style] = [style, style];
  }

  shape(ink, x, y, width, height) {
    const { pen } = this;
    const isNarrow = ink.stroke && !ink.sign && width < NARROW;
    if (isNarrow || ink.fill) this.tint(isNarrow ? ink.stroke[0][this.shade] : this.fillOf(ink));
    if (ink.sign) {
      const path = this.cached(ink.sign, () => new Path2D(ink.sign));
      pen.translate(x, y);
      if (ink.fill) pen.fill(path);
      else pen.stroke(path);
      pen.translate(-x, -y);
    } else if (isNarrow) {
      // With no room for its hatch, a job in trouble stands out by its height.
      const more = ink.hatch ? 5 : 0;
      if (ink.fill) pen.fillRect(x, y - more, width > 2 ? width - 1 : width, height + 2 * more);
      else pen.fillRect(x, y - 3, width, 2);
    } else if (ink.stroke) {
      const edge = ink.stroke[1] / 2;
      pen.beginPath();
      pen.roundRect(x + edge, y + edge, width - 2 * edge, height - 2 * edge, width < ROUND ? 0 : ink.radius);
      if (ink.fill) pen.fill();
      pen.stroke();
    } else {
      pen.fillRect(x, y, width, height);
    }
  }

  /** An ink's colour, or with a hatch one tile of both. */
  fillOf({ name, fill, hatch }) {
    if (!hatch) return fill[this.shade];
    return this.cached(`${name} ${this.shade} ${devicePixelRatio}`, () => {
      const size = Math.round(8 * devicePixelRatio);
      const tile = h('canvas', { width: size, height: size }).getContext('2d');
      tile.scale(size / 8, size / 8);
      [tile.fillStyle, tile.strokeStyle] = [fill[this.shade], hatch[0][this.shade]];
      tile.fillRect(0, 0, 8, 8);
      tile.stroke(new Path2D(hatch[1]));
      const pattern = this.pen.createPattern(tile.canvas, 'repeat');
      pattern.setTransform(new DOMMatrix().scale(1 / devicePixelRatio));
      return pattern;
    });
  }

  rowName(row) {
    const { scene: { paper }, view: { left, width } } = this;
    const [top, middle] = [this.top(row), this.top(row) + row.height / 2];
    if (row.heading) {
      this.block('heading', 0, top, width, row.height);
      const taken = this.write(row.label, 16, middle, width / 2, paper.text, '600 12px');
      this.write(row.note, 26 + taken, middle, width / 2 - 30, paper.faint, '12px');
    } else {
      this.block('grid', 0, top + row.height - 1, left, 1);
      this.write(row.label, 16, middle, left - 22, paper.text, '12px');
    }
  }

  axis(ticks) {
    const { scene: { paper, rows, jobs }, view: { left, width, scroll, now, picked } } = this;
    this.block('ground', 0, 0, width, AXIS);
    this.block('grid', 0, AXIS - 1, width, 1);
    this.write(this.dial.name, 16, 33, left - 22, paper.faint);
    // A cell's name stays in sight while its machines are.
    const above = rows.filter((row) => row.heading && row.top < scroll).pop();
    if (above) this.write(above.label, 16, 14, left - 22, paper.text, '600 12px');

    const firsts = ticks.filter((tick, place) => tick.group !== ticks[place - 1]?.group);
    firsts.forEach(({ at, group }, place) => {
      const x = Math.max(this.x(at), left) + 5;
      const room = (place + 1 < firsts.length ? this.x(firsts[place + 1].at) : width) - x - 4;
      if (room > 60) this.write(room > 110 ? group : group.slice(0, -5), x, 14, room, paper.text, '600 11px');
    });
    // A label that a flag would half cover could be misread.
    const flags = [now, jobs[picked]?.due ?? null].filter((at) => at !== null).map(this.x);
    for (const { at, label } of ticks.filter((tick) => this.x(tick.at) >= left)) {
      const x = Math.round(this.x(at));
      const isClear = x + 40 < width && flags.every((flag) => flag < x - 13 || flag > x + 60);
      this.block('grid', x, 26, 1, AXIS - 26);
      if (isClear) this.write(label, x + 5, 33, TICKS_APART, paper.faint);
    }
  }

  /** Joins a job's operations in their order, and shows its due date across all rows. */
  route(picked) {
    const { pen, scene: { rows, inks, jobs, paper }, view: { width, height } } = this;
    const isBar = ([ink, , , job]) => job === picked && inks[ink].text;
    const bars = rows.flatMap((row) => row.marks.filter(isBar).map(([, start, end]) => ({ row, start, end })));
    bars.sort((one, other) => one.start - other.start);
    // A canvas loses its precision far outside itself.
    const x = (time) => Math.max(-20000, Math.min(this.x(time), 20000));
    pen.save();
    pen.beginPath();
    pen.rect(0, AXIS, width, height);
    pen.clip();
    this.dip({ stroke: [paper.accent, 1.5] });
    pen.beginPath();
    bars.forEach(({ row, start, end }, place) => {
      const [top, next] = [this.top(row), bars[place + 1]];
      pen.roundRect(x(start) - 1, top + 6, x(end) - x(start) + 2, 21, 4);
      if (!next || next.row === row) return;
      const [here, there, bend] = [top + 16.5, this.top(next.row) + 16.5, Math.min(24, x(next.start) - x(end))];
      pen.moveTo(x(end) + 1, here);
      pen.bezierCurveTo(x(end) + bend, here, x(next.start) - bend, there, x(next.start) - 1, there);
    });
    pen.stroke();
    pen.restore();
    if (jobs[picked].due !== null) this.flag(jobs[picked].due, 'Due', 'text', [4, 3]);
  }

  flag(time, words, colour, dashes) {
    const { pen, scene: { paper }, view: { from, to, height } } = this;
    if (time < from || time > to) return;
    const x = Math.round(this.x(time)) + 0.5;
    this.dip({ stroke: [paper[colour], 1.5] });
    this.tint(paper[colour][this.shade]);
    pen.setLineDash(dashes);
    pen.beginPath();
    pen.moveTo(x, AXIS - 4);
    pen.lineTo(x, height);
    pen.stroke();
    pen.setLineDash([]);
    pen.beginPath();
    pen.roundRect(x - 17, AXIS - 19, 34, 17, 4);
    pen.fill();
    pen.textAlign = 'center';
    this.write(words, x, AXIS - 10, 32, paper.ground, '600 11px');
    pen.textAlign = 'start';
  }
}

/** A sample of an ink, for the legend. */
export function swatch(ink) {
  const painter = new Painter(h('canvas', { 'aria-hidden': 'true' }));
  const height = Math.min(ink.height, 14);
  painter.prepare(ink.sign ? 12 : 22, 20);
  painter.dip(ink);
  if (ink.sign) painter.shape(ink, ink.height > 14 ? 8 : 6, (20 - ink.height) / 2);
  else painter.shape(ink, 0, Math.round((20 - height) / 2), 22, height);
  return painter.canvas;
}
