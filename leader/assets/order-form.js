// An order that is typed in. It is sent as a table, so it meets the same reader as a file, and faults name its rows.

import { h, icon, iconButton, sentence } from './dom.js';

const DATE = { type: 'datetime-local', max: '2999-12-31T23:59' };
const AMOUNT = { inputmode: 'decimal' };

/** A form's columns are each a header and its field's attributes. The first `own` belong to a job, not to its rows. */
export const JOBS = {
  name: 'Fill in jobs',
  advice: 'A job is made in one cell, its operations in this order. Write milling|laser if either process will do.',
  add: 'Add a job',
  own: 3,
  columns: [
    ['Job', {}],
    ['Quantity', { ...AMOUNT, value: '1' }],
    ['Due', DATE],
    ['Process', { list: 'processes' }],
    ['Minutes per piece', AMOUNT],
  ],
};

export const LINES = {
  name: 'Fill in products',
  advice: 'The leader’s catalogue turns each product into jobs.',
  add: 'Add a line',
  own: 4,
  columns: [['Order', {}], ['Product', {}], ['Quantity', { ...AMOUNT, value: '1' }], ['Due', DATE]],
};

const quoted = (text) => `"${text.replaceAll('"', '""')}"`;
const fieldsOf = (row) => [...row.querySelectorAll('input')];
const isFilled = (row) => fieldsOf(row).some((field) => field.value.trim() !== field.defaultValue);

export class OrderForm {
  constructor(kind) {
    // `sent` has the rows in the order in which they were last sent.
    Object.assign(this, { kind, name: kind.name, sent: [] });
    const headers = kind.columns.map(([header]) => h('th', { scope: 'col' }, header));
    this.table = h('table.form', {}, h('thead', {}, h('tr', {}, headers, h('td'))));
    const add = h('button', { type: 'button', onclick: () => this.addGroup().focus() }, icon('plus'), kind.add);
    this.element = h('div.entry', {}, h('p.faint', {}, kind.advice), h('div.wide', {}, this.table), h('div', {}, add));
    this.addGroup();
  }

  focus() {
    this.table.querySelector('input').focus();
  }

  /** A job with its rows, or one line. Returns its first field. */
  addGroup() {
    const { own, columns } = this.kind;
    const group = h('tbody', {}, this.row(true));
    if (own < columns.length) {
      const onclick = ({ currentTarget }) => {
        const row = this.row(false);
        currentTarget.closest('tr').before(row);
        fieldsOf(row)[0].focus();
      };
      const add = h('button.quiet', { type: 'button', onclick }, icon('plus'), 'Add an operation');
      group.append(h('tr', {}, h('td', { colspan: own }), h('td', { colspan: columns.length - own + 1 }, add)));
    }
    this.table.append(group);
    return group.querySelector('input');
  }

  row(isFirst) {
    const cell = ([header, attributes], column) => h('td', {}, (isFirst || column >= this.kind.own)
      && h('input', { 'aria-label': header, autocomplete: 'off', ...attributes }));
    const row = h('tr.fields', {}, this.kind.columns.map(cell));
    const remove = iconButton('cross', isFirst ? 'Remove this and its rows' : 'Remove this operation', () => {
      this.clearFaults();
      (isFirst ? row.parentElement : row).remove();
      if (this.table.tBodies.length === 0) this.addGroup();
      this.focus();
    });
    remove.classList.add('quiet');
    row.append(h('td', {}, remove));
    return row;
  }

  /** The order, or else what is missing. */
  take() {
    this.clearFaults();
    const rowsOf = (group) => [...group.querySelectorAll('tr.fields')];
    const groups = [...this.table.tBodies].map(rowsOf).filter((rows) => rows.some(isFilled));
    this.sent = groups.flatMap((rows) => rows.filter((row, place) => place === 0 || isFilled(row)));
    if (groups.length === 0) return 'fill in a row first';
    const slip = this.findSlip(groups.map(([first]) => fieldsOf(first)[0]));
    if (slip) return slip;

    const valueOf = (cell) => cell.querySelector('input')?.value.trim() ?? '';
    const headers = this.kind.columns.map(([header]) => header);
    const rows = [headers, ...this.sent.map((row) => [...row.cells].slice(0, headers.length).map(valueOf))];
    return { body: rows.map((row) => row.map(quoted).join(',')).join('\n'), query: { name: 'form.csv' } };
  }

  /** Finds what the reader would take for something else: it joins rows with no name, or one name, into one job. */
  findSlip(names) {
    const text = (field) => field.value.trim();
    const isRepeat = (field) => this.kind === JOBS && names.find((other) => text(other) === text(field)) !== field;
    const halfDate = this.sent.flatMap(fieldsOf).find((field) => field.validity.badInput);
    const [field, fault] = [
      [names.find((name) => text(name) === ''), 'it needs a name'],
      [names.find(isRepeat), 'an earlier job has this name; give it another'],
      [halfDate, 'the date is not complete; give its time of day too, or clear it'],
    ].find(([found]) => found) ?? [];
    if (field) this.mark(field.closest('tr'), field, fault);
    return field && 'there is 1 thing to mend';
  }

  placeOf() {
    return '';
  }

  /** Puts each fault under its row, and lists those that have none. */
  point(faults) {
    const rest = faults.filter(({ row, column, text }) => {
      // The header is row 1.
      const own = this.sent[row - 2];
      if (own) this.mark(own, column ? own.cells[column - 1]?.querySelector('input') : fieldsOf(own)[0], text);
      return !own;
    });
    return rest.map(({ text }) => h('p', {}, sentence(text)));
  }

  mark(row, field, text) {
    const id = `fault-${this.kind.own}-${this.table.querySelectorAll('tr.fault').length}`;
    row.after(h('tr.fault', {}, h('td.bad', { colspan: row.cells.length, id }, icon('alert'), sentence(text))));
    field?.setAttribute('aria-invalid', 'true');
    field?.setAttribute('aria-describedby', id);
  }

  clearFaults() {
    this.table.querySelectorAll('tr.fault').forEach((row) => row.remove());
    for (const field of this.table.querySelectorAll('[aria-invalid]')) {
      ['aria-invalid', 'aria-describedby'].forEach((name) => field.removeAttribute(name));
    }
  }
}
